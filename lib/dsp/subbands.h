// Splits the bottom of a sound's spectrum into narrow complex bands, and joins them again. The
// bands are sampled once a step, twice as often as they need, and are worked on side by side.
#ifndef PV_SUBBANDS_H
#define PV_SUBBANDS_H

#include "dsp/arena.h"
#include "dsp/simd.h"

enum { PV_SUBBANDS = 16, PV_BAND_GROUPS = PV_SUBBANDS / PV_LANES };
enum { PV_SUBBAND_SPAN = 4 }; // steps of the sound that make one sample of the bands

// One sample of a group of bands.
typedef struct {
    pv_lanes re, im;
} pv_band_sample;

typedef struct pv_subbands pv_subbands;

// `step` is a power of two, from 32. Band b spans b to b + 1 cycles in two steps. So a step of the
// same duration at another rate gives the same bands, and what one splits another can join.
pv_subbands *pv_subbands_create(pv_arena *arena, int step);

// Writes sample `at` of each group, from PV_SUBBAND_SPAN steps of sound.
void pv_subbands_split(const pv_subbands *bands, const float *sound, pv_band_sample *const *groups,
                       int at);
// Adds that sample's part to those steps.
void pv_subbands_join(const pv_subbands *bands, float *sound, pv_band_sample *const *groups,
                      int at);

#endif
