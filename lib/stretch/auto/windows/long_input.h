// What the long windows see: the decimated input, without the next attack, which they would smear.
// From an array, what the attack adds is taken out. Live, they hold the extrapolation from the
// attack on.
#ifndef PV_AUTO_LONG_INPUT_H
#define PV_AUTO_LONG_INPUT_H

#include "stretch/auto/live/extrapolation.h"

typedef struct pv_long_input pv_long_input;

// The plan must have long windows. `fft` and `window` are for the longest; `extrapolation` is for
// live input.
pv_long_input *pv_long_input_create(pv_arena *arena, const pv_plan *plan, pv_fft *fft,
                                    const float *window, pv_extrapolation *extrapolation);
// How far from a frame's centre the tape is read, if it is there.
int pv_long_input_reach(const pv_plan *plan);

// Call first for each frame. Returns true if an attack that was taken out has just passed.
bool pv_long_input_follow(pv_long_input *input, const pv_frame *frame);
// For a group, by the longest window's bins: how far, 0 to 1, the attack last studied takes over.
const float *pv_long_input_taken(const pv_long_input *input, int head);
// Has the next attack studied again, for other groups.
void pv_long_input_doubt(pv_long_input *input);

// Call these in order: each for all channels. `head` is that of the channel's group.
void pv_long_input_fetch(pv_long_input *input, const pv_frame *frame, int channel);
void pv_long_input_study_after(pv_long_input *input, int head, int channel);
void pv_long_input_study_before(pv_long_input *input, int head, int channel);
void pv_long_input_extract(pv_long_input *input, int head, int channel);
// The longest window's samples. Their centre is pv_long_input_early() tape samples before the
// frame's.
const float *pv_long_input_read(pv_long_input *input, const pv_frame *frame, int channel);
int pv_long_input_early(const pv_long_input *input, const pv_frame *frame);

#endif
