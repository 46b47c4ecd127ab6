// The long windows: rungs above the main one, each twice the last and all with the same centre.
// Only the longest is transformed. Each turns its own hills, and hands down the change that this
// makes, as a spectrum of the rung below.
#ifndef PV_AUTO_LADDER_H
#define PV_AUTO_LADDER_H

#include "stretch/auto/kinship.h"

typedef struct pv_ladder pv_ladder;

// The plan must have rungs. `fft` and `window` are for the longest; the window makes up for its
// lower rate. In all that follows, `bins` are the main window's, and at most the plan's `low_bins`.
pv_ladder *pv_ladder_create(pv_arena *arena, const pv_plan *plan, pv_fft *fft, const float *window);

// `samples` are the longest window's, whose centre is `early` tape samples before the frame's.
void pv_ladder_analyse(pv_ladder *ladder, int channel, const float *samples, int early, int bins);

// The rest is for a family, named by its head.

// Call first for each frame. `taken` is NULL, or for an attack that has just passed, by the longest
// window's bins.
void pv_ladder_reset(pv_ladder *ladder, const pv_frame *frame, int head, const float *taken);
// For a channel that has left its family.
void pv_ladder_inherit(pv_ladder *ladder, int head, int old_head);

// Sums the power on each rung. `seconds` of the source have passed; infinitely many make it forget.
void pv_ladder_listen(pv_ladder *ladder, const pv_families *families, int head, int bins,
                      float seconds);
// Rung 1 is the first above the main window.
const float *pv_ladder_power(const pv_ladder *ladder, int head, int rung);

// Turns each hill of a rung to fit the last frame.
void pv_ladder_turn(pv_ladder *ladder, const pv_frame *frame, const pv_families *families, int head,
                    int rung, int bins);

// `choice` has a rung for each main bin, or 0 for the main window.
void pv_ladder_choose(pv_ladder *ladder, int head, const float *choice, int bins);

// Adds to a main spectrum of that channel what the chosen rungs' turns change in it.
void pv_ladder_apply(pv_ladder *ladder, int head, int channel, pv_spectrum spectrum, int bins);

// Takes in the main window's `turn`, which came on top of the rungs' own. Every rung then has the
// same rotation, and so has `rotation`, by main bins: a partial can change rung without a jump.
void pv_ladder_agree(pv_ladder *ladder, int head, pv_spectrum turn, pv_spectrum rotation, int bins);

#endif
