// The last few power spectra of a stream, for the methods that compare frames.
#ifndef PV_ONSET_FRAMES_H
#define PV_ONSET_FRAMES_H

#include "dsp/fft.h"
#include "onset/method.h"

enum { PV_MOST_FRAMES = 3 };

typedef struct {
    int size;
    int bins; // those under 16 kHz: many recordings have nothing above, whatever their rate
    pv_fft *fft;
    float *window; // Hann, scaled so that white noise has its own power in each bin
    pv_spectrum spectrum;
    float *power[PV_MOST_FRAMES]; // newest first
} pv_frames;

typedef struct {
    int size; // at the reference rate
    int overlap;
    float reach; // in windows
} pv_frames_shape;

// Also fills in the sizes of the method that uses them.
pv_frames *pv_frames_create(pv_arena *arena, pv_frames_shape shape, double rate,
                            pv_method_sizes *sizes);

// Takes a pv_frames. It can serve as a method's `clear`.
void pv_frames_clear(void *frames);

// Adds the frame that ends just before `now`.
void pv_frames_advance(pv_frames *frames, const float *now);

#endif
