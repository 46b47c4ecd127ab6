// The stochastic part of a frame (Hammer 5.3.3.2): what the partials leave, smoothed, with random
// phases. It is made by scaling and turning the frame's own bins alike in all channels, which keeps
// the image.
#ifndef PV_NOISE_H
#define PV_NOISE_H

#include "dsp/random.h"
#include "stretch/spectral/stft.h"

typedef struct {
    int bins;
    float make_up; // frames with random phases add up in power, and fill their whole length
    uint32_t seed;
    pv_random random;
    float *tonal; // a bin: 1 in a partial's region, or 0
    float *residual, *spare;
    float *gains; // a bin, after pv_noise_shape
} pv_noise;

pv_noise pv_noise_create(pv_arena *arena, const pv_shape *shape, const pv_stft *stft);

// A frame takes these four in order; pv_noise_exclude may come any number of times.
void pv_noise_begin(pv_noise *noise, const pv_frame *frame, const float *power);
void pv_noise_exclude(pv_noise *noise, const pv_peaks *partials, const float *power);
void pv_noise_shape(pv_noise *noise, const float *power, float gain);
void pv_noise_phasors(pv_noise *noise, pv_spectrum phasors);

#endif
