// Live, fills the part of each window that is yet to be played. A window needs its length to part
// close partials, but steady partials can be predicted, so the length need not be waited for.
#ifndef PV_AUTO_FORECAST_H
#define PV_AUTO_FORECAST_H

#include "stretch/auto/kinship.h"

typedef struct pv_forecast pv_forecast;

pv_forecast *pv_forecast_create(pv_arena *arena, const pv_plan *plan);

// How many of the main window's bins it covers. Above them, a window is only faded out.
int pv_forecast_bins(const pv_forecast *forecast);

// Where the forecast takes over from the tape: at the present, or at a coming attack, which a long
// window would smear.
int64_t pv_forecast_horizon(const pv_frame *frame);

// Call these in order for each frame and channel. They do nothing if no window reaches the horizon.
void pv_forecast_learn(pv_forecast *forecast, const pv_frame *frame, int channel);
void pv_forecast_make(pv_forecast *forecast, const pv_frame *frame, int channel);

// These fade a window's samples into the forecast. The main one is filled from the present on. The
// longest starts at the low sample `first`, and is filled after its first `known`.
void pv_forecast_fill_main(pv_forecast *forecast, const pv_frame *frame, int channel,
                           float *samples);
void pv_forecast_fill_long(pv_forecast *forecast, int channel, int64_t first, int known,
                           float *samples);

// For each patch of the rungs' bins, from 0 to 1: how far the longest window is filled with
// forecasts that have lately proved wrong.
const float *pv_forecast_doubts(pv_forecast *forecast, const pv_frame *frame,
                                const pv_families *families, int head);

#endif
