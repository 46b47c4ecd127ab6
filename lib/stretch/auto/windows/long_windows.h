// The windows that are longer than the main one: each twice the last, and all with the same centre.
// Level 1 is the first of them. Only the longest is transformed. Each turns its own peak regions,
// and hands down the change that this makes, as a spectrum of the next shorter window.
#ifndef PV_AUTO_LONG_WINDOWS_H
#define PV_AUTO_LONG_WINDOWS_H

#include "stretch/auto/channels/coherence.h"

typedef struct pv_long_windows pv_long_windows;

// The plan must have `doublings`. `fft` and `window` are for the longest; the window makes up for
// its lower rate. In all that follows, `bins` are the main window's, and at most the plan's
// `low_bins`.
pv_long_windows *pv_long_windows_create(pv_arena *arena, const pv_plan *plan, pv_fft *fft,
                                        const float *window);

// `samples` are the longest window's, whose centre is `early` tape samples before the frame's.
void pv_long_windows_analyse(pv_long_windows *windows, int channel, const float *samples, int early,
                             int bins);

// The rest is for a group, named by its head.

// Call first for each frame. `taken` is NULL, or for an attack that has just passed, by the longest
// window's bins.
void pv_long_windows_reset(pv_long_windows *windows, const pv_frame *frame, int head,
                           const float *taken);
// For a channel that has left its group.
void pv_long_windows_inherit(pv_long_windows *windows, int head, int old_head);

// Sums the power on each level. `seconds` of the source have passed; infinitely many make it
// forget.
void pv_long_windows_listen(pv_long_windows *windows, const pv_groups *groups, int head, int bins,
                            float seconds);
const float *pv_long_windows_power(const pv_long_windows *windows, int head, int level);

// `choice` has a level for each main bin, or 0 for the main window.
void pv_long_windows_choose(pv_long_windows *windows, int head, const float *choice, int bins);

// Turns each region of a level to fit the last frame, as far up as that level is chosen.
void pv_long_windows_turn(pv_long_windows *windows, const pv_frame *frame, const pv_groups *groups,
                          int head, int level);

// Adds to a main spectrum of that channel what the chosen levels' turns change in it.
void pv_long_windows_apply(pv_long_windows *windows, int head, int channel, pv_spectrum spectrum);

// Takes in the main window's `turn`, which came on top of the levels' own. Every level then has the
// same rotation, and so has `rotation`, by main bins: a partial can change window without a jump.
void pv_long_windows_agree(pv_long_windows *windows, int head, pv_spectrum turn,
                           pv_spectrum rotation, int bins);

#endif
