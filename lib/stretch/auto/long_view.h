// What the long windows see: the low tape, without the next attack, which they would smear. From an
// array, what the attack adds is taken out. Live, they hold the forecast from the attack on.
#ifndef PV_AUTO_LONG_VIEW_H
#define PV_AUTO_LONG_VIEW_H

#include "stretch/auto/forecast.h"

typedef struct pv_long_view pv_long_view;

// The plan must have rungs. `fft` and `window` are for the longest; `forecast` is for live input.
pv_long_view *pv_long_view_create(pv_arena *arena, const pv_plan *plan, pv_fft *fft,
                                  const float *window, pv_forecast *forecast);
// How far from a frame's centre the tape is read, if it is there.
int pv_long_view_reach(const pv_plan *plan);

// Call first for each frame. Returns true if an attack that was taken out has just passed.
bool pv_long_view_follow(pv_long_view *view, const pv_frame *frame);
// For a family, by the longest window's bins: how far, 0 to 1, the attack last studied takes over.
const float *pv_long_view_taken(const pv_long_view *view, int head);
// Has the next attack studied again, for other families.
void pv_long_view_doubt(pv_long_view *view);

// Call these in order: each for all channels. `head` is that of the channel's family.
void pv_long_view_fetch(pv_long_view *view, const pv_frame *frame, int channel);
void pv_long_view_study_after(pv_long_view *view, int head, int channel);
void pv_long_view_study_before(pv_long_view *view, int head, int channel);
void pv_long_view_extract(pv_long_view *view, int head, int channel);
// The longest window's samples. Their centre is pv_long_view_early() tape samples before the
// frame's.
const float *pv_long_view_read(pv_long_view *view, const pv_frame *frame, int channel);
int pv_long_view_early(const pv_long_view *view, const pv_frame *frame);

#endif
