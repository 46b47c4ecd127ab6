// The last few power spectra of a stream, for the methods that compare frames.
#ifndef PV_ONSET_SPECTROGRAM_H
#define PV_ONSET_SPECTROGRAM_H

#include "dsp/fft.h"
#include "onset/method.h"

enum { PV_SPECTROGRAM_DEPTH = 3 };

typedef struct {
    int size;
    int bins; // those under 16 kHz: many recordings have nothing above, whatever their rate
    pv_fft *fft;
    float *window; // Hann, scaled so that white noise has its own power in each bin
    pv_spectrum spectrum;
    float *power[PV_SPECTROGRAM_DEPTH]; // newest first
} pv_spectrogram;

typedef struct {
    int size; // at the reference rate
    int overlap;
    float reach; // in windows
} pv_spectrogram_shape;

// Also fills in the sizes of the method that uses them.
pv_spectrogram *pv_spectrogram_create(pv_arena *arena, pv_spectrogram_shape shape, double rate,
                                      pv_method_sizes *sizes);

// Takes a pv_spectrogram. It can serve as a method's `clear`.
void pv_spectrogram_clear(void *spectrogram);

// Adds the frame that ends just before `now`.
void pv_spectrogram_advance(pv_spectrogram *spectrogram, const float *now);

#endif
