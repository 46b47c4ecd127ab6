// Crossfades frames into the stream. Each fade is centred between two frames and shared by them, so
// the weights add up to 1 however the hop changes.
#ifndef PV_AUTO_OVERLAP_ADD_H
#define PV_AUTO_OVERLAP_ADD_H

#include "dsp/numbers.h"
#include "stretch/mode.h"

typedef struct {
    int size;
    pv_stride before, after;
    const float *window;     // the analysis window, which is divided out
    float *shares, *weights; // the crossfades alone, and with that
    float unrelated_power;   // of frames that have nothing in common, against ones that agree
    float noise_gain;        // that frames of random phase need, to keep their level
} pv_overlap_add;

pv_overlap_add pv_overlap_add_create(pv_arena *arena, int size, int most_lead, const float *window);

// Call for each frame, with the strides to it and from it, before the rest.
void pv_overlap_add_fit(pv_overlap_add *overlap, pv_stride before, pv_stride after);

// `samples` are from pv_fft_inverse, and `stream` points at their centre.
void pv_overlap_add_frame(const pv_overlap_add *overlap, float *stream, const float *samples);

// The same for samples under no window, which start where the first crossfade does.
void pv_overlap_add_samples(const pv_overlap_add *overlap, float *stream, const float *samples);

// How far a frame has faded in, from 0 to 1, `at` samples after its centre.
float pv_overlap_arrived(pv_stride before, int at);

// Frames that fit badly partly cancel, down to `unrelated_power`. This gain makes up for it.
PV_INLINE float pv_made_up(float fit, float unrelated_power) {
    return 1 / pv_sqrt(unrelated_power + (1 - unrelated_power) * fit * fit);
}

#endif
