// Sums a power spectrum into overlapping triangular bands.
#ifndef PV_ONSET_BANDS_H
#define PV_ONSET_BANDS_H

#include "dsp/arena.h"

typedef struct {
    int count;
    struct pv_band *each;
    float *weights;
} pv_bands;

// Band i peaks at centres[i + 1] and reaches to its neighbours there; `centres` holds count + 2
// rising positions, in bins. Bins from `bins` on are left out.
pv_bands pv_bands_create(pv_arena *arena, int count, const float *centres, int bins);

// `power` comes from pv_bins_create, whose guards are read.
void pv_bands_sum(const pv_bands *bands, const float *power, float *sums);

#endif
