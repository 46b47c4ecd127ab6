// The spectrum of another frame of the same sound, without going back to its samples.
#ifndef PV_REFRAME_H
#define PV_REFRAME_H

#include "dsp/fft.h"

// The phasors that move a frame's origin in time. They are kept while the same ones are asked for.
typedef struct {
    pv_spectrum phasors;
    int size, bins, samples;
} pv_shifter;

// For the first `bins` bins of a `size`-point transform.
pv_shifter pv_shifter_create(pv_arena *arena, int size, int bins);

// A spectrum times these has its origin `samples` later.
pv_spectrum pv_shifter_by(pv_shifter *shifter, int samples);

// Writes that many guard bins with what lies below 0 Hz, for a convolution to read.
void pv_mirror_below_zero(pv_spectrum spectrum, int bins);

// From a Hann frame to the Hann frame of half the length, with the same centre. The one window is
// the other times a smooth curve, so its spectrum is a short convolution away. The result
// is true to -75 dB in the frame's middle half, and to -49 dB elsewhere.
enum { PV_HALVING_REACH = 8 };

typedef struct {
    float *even, *odd;
} pv_halver;

// For results of up to `bins` bins.
pv_halver pv_halver_create(pv_arena *arena, int bins);

// Makes `bins` bins from 2 * bins + PV_HALVING_REACH. Uses the guard bins below `from`.
void pv_halve(const pv_halver *halver, pv_spectrum to, pv_spectrum from, int bins);

#endif
