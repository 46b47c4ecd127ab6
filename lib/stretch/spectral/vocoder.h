// A phase vocoder whose output is its input times one unit phasor a bin, the rotation. All channels
// share it, which keeps the stereo image. The modes built on it differ in how they turn it.
#ifndef PV_VOCODER_H
#define PV_VOCODER_H

#include "stretch/spectral/stft.h"

typedef struct pv_vocoder pv_vocoder;

// Makes `rotation` this frame's, from the last frame's and the frame's spectra.
typedef void pv_turn(pv_vocoder *vocoder, const pv_frame *frame);

struct pv_vocoder {
    pv_stft stft;
    pv_turn *turn;
    void *own; // the mode's further state
    float hop_seconds;
    pv_spectrum rotation;
    pv_spectrum scratch;
    bool restarted;         // the last frame's rotation was reset, in whole or part, after its turn
    const float *in_attack; // of this frame, from pv_reset_phases
    int regions, *tops, *region; // for pv_find_regions
};

// With pv_stft_measure, these two make a pv_mode.
pv_vocoder *pv_vocoder_create(pv_arena *arena, const pv_shape *shape, pv_turn *turn);
void pv_vocoder_step(void *state, const pv_frame *frame, int step);

// The step that adds a channel, for a mode that puts `factors` in the place of the rotation.
void pv_vocoder_add(pv_vocoder *vocoder, const pv_frame *frame, int channel, pv_spectrum factors);

// Identity locking, a pv_turn: each region's top carries its phase on, and the region turns with
// it. Leaves the regions in `tops` and `region`, and their rotations in `scratch`.
void pv_lock_to_peaks(pv_vocoder *vocoder, const pv_frame *frame);

// Gives every bin the rotation that `of_regions` holds for its region.
void pv_spread_over_regions(pv_spectrum rotation, pv_spectrum of_regions, const int *region,
                            int bins);

// Turns each phasor a little way towards 1, as a slight detuning for `seconds`.
void pv_settle(pv_spectrum rotation, int count, float seconds);
// How far that is.
float pv_settling_turns(float seconds);

#endif
