#include "onset/bands.h"

#include "dsp/numbers.h"

enum { GROUP = 4 }; // weights are padded to whole vectors

typedef float group __attribute__((vector_size(GROUP * sizeof(float)), aligned(4), may_alias));

struct pv_band {
    int first, groups;
};

pv_bands pv_bands_create(pv_arena *arena, int count, const float *centres, int bins) {
    pv_bands bands = {count, PV_TAKE(arena, struct pv_band, count),
                      PV_TAKE(arena, float, 2 * bins + (GROUP + 4) * count)};
    float *weight = bands.weights;
    for (int i = 0; i < count && !arena->failed; i++) {
        const float centre = centres[i + 1];
        // At least a bin either side, so that no band falls between two bins.
        const float below = pv_maxf(1, centre - centres[i]);
        const float above = pv_maxf(1, centres[i + 2] - centre);
        const int first = pv_min(bins, (int)floorf(pv_maxf(-1, centre - below)) + 1);
        const int end = pv_min(bins, (int)ceilf(centre + above));
        bands.each[i] = (struct pv_band){first, (end - first + GROUP - 1) / GROUP};
        for (int k = first; k < end; k++)
            weight[k - first] = 1 - fabsf((float)k - centre) / ((float)k < centre ? below : above);
        weight += bands.each[i].groups * GROUP;
    }
    return bands;
}

void pv_bands_sum(const pv_bands *bands, const float *power, float *sums) {
    const group *weight = (const group *)bands->weights;
    for (int i = 0; i < bands->count; i++) {
        const group *bins = (const group *)(power + bands->each[i].first);
        group sum = {0};
        for (int g = 0; g < bands->each[i].groups; g++)
            sum += *weight++ * bins[g];
        sums[i] = (sum[0] + sum[2]) + (sum[1] + sum[3]);
    }
}
