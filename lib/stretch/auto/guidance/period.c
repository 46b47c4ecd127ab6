#include "stretch/auto/guidance/period.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#define LOWEST_HZ 60.0
#define HIGHEST_HZ 1000.0
#define LISTENING_HZ 2500.0 // higher harmonics of a gliding voice are a blur
enum { COARSE = 4 };        // so the period can be found at a fraction of the rate

struct pv_period_finder {
    int size, bins; // at that rate
    int shortest, longest;
    pv_fft *fft;
    pv_spectrum magnitudes;
    float *first, *second;
};

pv_period_finder *pv_period_finder_create(pv_arena *arena, const pv_plan *plan) {
    const int size = plan->size / COARSE;
    const double rate = plan->rate / COARSE;
    const int longest = pv_max(2, pv_min(size * 3 / 8, (int)(rate / LOWEST_HZ)));
    pv_period_finder *finder = PV_TAKE(arena, pv_period_finder, 1);
    if (finder)
        *finder = (pv_period_finder){
            .size = size,
            .bins = pv_min(size / 2, (int)pv_plan_bin(plan, LISTENING_HZ) + 1),
            .shortest = pv_min(pv_max(2, (int)(rate / HIGHEST_HZ)), longest),
            .longest = longest,
            .fft = pv_fft_create(arena, size),
            .magnitudes = pv_spectrum_create(arena, size),
            .first = pv_bins_create(arena, plan->size),
            .second = pv_bins_create(arena, plan->size),
        };
    return finder;
}

// Magnitudes, not powers, so that one strong partial does not pass for a voice.
PV_LOCAL_KERNEL(soften, (float *to, const float *power, int bins), (to, power, bins)) {
#pragma omp simd
    for (int k = 2; k < bins; k++)
        to[k] = pv_sqrt(power[k]) * pv_minf(1, 2 - 2 * (float)k / (float)bins);
}

// The highest peak of the autocorrelation, after it has first fallen below 0.
pv_period pv_period_find(pv_period_finder *finder, const float *power) {
    soften(finder->magnitudes.re, power, finder->bins);
    const float *alike = pv_fft_inverse(finder->fft, finder->magnitudes) + finder->size / 2;
    int lag = 1;
    while (lag < finder->longest && alike[lag] > 0)
        lag++;
    int best = lag = pv_max(lag, finder->shortest);
    for (float most = 0; lag < finder->longest; lag++) {
        best = alike[lag] > most ? lag : best;
        most = pv_maxf(most, alike[lag]);
    }
    const float between = pv_vertex(alike[best - 1], alike[best], alike[best + 1], PV_TINY);
    const float taper = pv_cos_turns((float)best / (float)finder->size / 2); // the window's doing
    return (pv_period){
        .spacing = (float)finder->size / ((float)best + pv_clampf(between, -0.5f, 0.5f)),
        .clarity = pv_clampf(alike[best] / (alike[0] * taper * taper + PV_TINY), 0, 1)};
}

PV_LOCAL_KERNEL(comb_bins, (float *to, const float *power, float turns, int bins),
                (to, power, turns, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float off = 2 * fabsf(pv_wrap_turns((float)k * turns));
        to[k] = pv_sqrt(power[k]) * (1 - off * off * (6 - 4 * off)); // near enough to a cosine
    }
}

void pv_period_comb(pv_period_finder *finder, pv_period period, const float *power, float *comb,
                    int cells) {
    comb_bins(finder->first, power, 1 / period.spacing, cells * PV_CELL);
    pv_regrid(finder->second, finder->first, cells * PV_CELL, PV_CELL_OCTAVES);
    pv_copy(comb, finder->second, cells);
}
