// Real FFTs on FFTW, with spectra split into real and imaginary arrays for the vector kernels.
#ifndef PV_FFT_H
#define PV_FFT_H

#include "dsp/arena.h"

// Arrays of bins can be read this far before bin 0 and past the last bin; they hold zeros there.
enum { PV_GUARD_BINS = 16 };

// size / 2 + 1 bins. Phases refer to the frame's middle sample, size / 2 ("zero-phase").
typedef struct {
    float *re, *im;
} pv_spectrum;

typedef struct pv_fft pv_fft;

// One float a bin of a `size`-point transform, with guards.
float *pv_bins_create(pv_arena *arena, int size);
pv_spectrum pv_spectrum_create(pv_arena *arena, int size);
void pv_spectrum_copy(pv_spectrum to, pv_spectrum from, int bins);
void pv_spectrum_clear(pv_spectrum spectrum, int bins);

// The same spectrum, starting at `bin`.
static inline pv_spectrum pv_spectrum_from(pv_spectrum spectrum, int bin) {
    return (pv_spectrum){spectrum.re + bin, spectrum.im + bin};
}

// `size` is a power of two from 8 to 524288; past that, FFTW allocates while it transforms.
// Plans, so never call it from a DSP routine.
pv_fft *pv_fft_create(pv_arena *arena, int size);

// Transforms frame * window, or the frame alone when `window` is NULL. Not scaled.
void pv_fft_forward(pv_fft *fft, const float *frame, const float *window, pv_spectrum spectrum);

// The same, but only the first `bins` bins need be written.
void pv_fft_forward_low(pv_fft *fft, const float *frame, const float *window, pv_spectrum spectrum,
                        int bins);

// Returns `size` times the frame, in a buffer that is the caller's until the next transform.
float *pv_fft_inverse(pv_fft *fft, pv_spectrum spectrum);

#endif
