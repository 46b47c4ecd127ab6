// Band-limited interpolation between samples, by a Kaiser-windowed sinc. It removes images only:
// what would alias when reading faster than one sample at a time must be gone beforehand.
#ifndef PV_RESAMPLE_H
#define PV_RESAMPLE_H

#include "dsp/arena.h"

// A point needs this many samples on either side. Flat to 0.88 of the Nyquist frequency.
enum { PV_RESAMPLE_REACH = 16 };

typedef struct pv_resampler pv_resampler;

pv_resampler *pv_resampler_create(pv_arena *arena);

// to[c][i] is from[c] read at places[i], for each channel c.
void pv_resample(const pv_resampler *resampler, float *const *to, float *const *from, int channels,
                 const double *places, int count);

// The same for places one sample apart, which is several times faster. It needs room as
// pv_correlate does.
void pv_resample_steadily(const pv_resampler *resampler, float *to, const float *from, double place,
                          int count);

#endif
