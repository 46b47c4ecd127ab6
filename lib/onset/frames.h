// The last few power spectra of a stream, for the methods that compare frames.
#ifndef PV_ONSET_FRAMES_H
#define PV_ONSET_FRAMES_H

#include "dsp/fft.h"

enum { PV_MOST_FRAMES = 3 };

typedef struct {
    int size;
    int bins; // those under 16 kHz: many recordings have nothing above, whatever their rate
    pv_fft *fft;
    float *window; // Hann, scaled so that white noise has its own power in each bin
    pv_spectrum spectrum;
    float *power[PV_MOST_FRAMES]; // newest first
} pv_frames;

// `size` is stated for the reference rate.
pv_frames pv_frames_create(pv_arena *arena, int size, double rate);
void pv_frames_clear(pv_frames *frames);

// Adds the frame that ends just before `now`.
void pv_frames_advance(pv_frames *frames, const float *now);

#endif
