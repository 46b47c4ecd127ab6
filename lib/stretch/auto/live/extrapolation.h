// Live, fills the part of each window that is yet to be played. A window needs its length to part
// close partials, but steady partials can be predicted, so the length need not be waited for.
#ifndef PV_AUTO_EXTRAPOLATION_H
#define PV_AUTO_EXTRAPOLATION_H

#include "stretch/auto/channels/coherence.h"

typedef struct pv_extrapolation pv_extrapolation;

pv_extrapolation *pv_extrapolation_create(pv_arena *arena, const pv_plan *plan);

// How many of the main window's bins it covers. Above them, a window is only faded out.
int pv_extrapolation_bins(const pv_extrapolation *extrapolation);

// Where the extrapolation takes over from the tape: at the present, or at a coming attack, which a
// long window would smear.
int64_t pv_extrapolation_horizon(const pv_frame *frame);

// Call these in order for each frame and channel. They do nothing if no window reaches the horizon.
void pv_extrapolation_learn(pv_extrapolation *extrapolation, const pv_frame *frame, int channel);
void pv_extrapolation_make(pv_extrapolation *extrapolation, const pv_frame *frame, int channel);

// These fade a window's samples into the extrapolation. The main one is filled from the present on.
// The longest starts at the decimated sample `first`, and is filled after its first `known`.
void pv_extrapolation_fill_main(pv_extrapolation *extrapolation, const pv_frame *frame, int channel,
                                float *samples);
void pv_extrapolation_fill_long(pv_extrapolation *extrapolation, int channel, int64_t first,
                                int known, float *samples);

// For each cell, from 0 to 1: how far the longest window is filled with extrapolations that have
// lately proved wrong, or that leave the cell out.
const float *pv_extrapolation_doubts(pv_extrapolation *extrapolation, const pv_frame *frame,
                                     const pv_groups *groups, int head);

#endif
