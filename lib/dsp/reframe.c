#include "dsp/reframe.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

enum { REACH = PV_HALVING_REACH, PAIRS = REACH / 2 };

pv_shifter pv_shifter_create(pv_arena *arena, int size, int bins) {
    const pv_shifter shifter = {pv_spectrum_create(arena, 2 * bins), size, bins, 0};
    if (!arena->failed)
        pv_fill(shifter.phasors.re, 1, bins);
    return shifter;
}

pv_spectrum pv_shifter_by(pv_shifter *shifter, int samples) {
    if (samples != shifter->samples) {
        float *turns = shifter->phasors.re;
        const float turns_a_bin = (float)samples / (float)shifter->size;
        for (int k = 0; k < shifter->bins; k++)
            turns[k] = turns_a_bin * (float)k;
        pv_phasors(shifter->phasors, turns, shifter->bins);
        shifter->samples = samples;
    }
    return shifter->phasors;
}

pv_halver pv_halver_create(pv_arena *arena, int bins) {
    float *even = pv_bins_create(arena, 2 * bins);
    return (pv_halver){even, pv_bins_create(arena, 2 * bins)};
}

// The cosine series that, times the long window, is nearest to the short one by least squares.
// Errors in the short one's middle half count ten times.
static const float taps[REACH + 1] = {0.2723616f,  0.2274437f, 0.1213341f, 0.0300440f, -0.0112396f,
                                      -0.0071927f, 0.0012898f, 0.0040548f, -0.0019754f};

PV_LOCAL_KERNEL(halve_part, (const pv_halver *halver, float *to, const float *from, long bins),
                (halver, to, from, bins)) {
    const pv_halver h = *halver;
#pragma omp simd
    for (long k = -PAIRS; k < bins + PAIRS; k++) {
        h.even[k] = from[2 * k];
        h.odd[k] = from[2 * k + 1];
    }
#pragma omp simd
    for (long k = 0; k < bins; k++) {
        float sum = taps[0] * h.even[k];
#pragma GCC unroll 4
        for (long j = 1; j <= PAIRS; j++)
            sum += taps[2 * j - 1] * (h.odd[k - j] + h.odd[k + j - 1]) +
                   taps[2 * j] * (h.even[k - j] + h.even[k + j]);
        to[k] = sum;
    }
}

void pv_mirror_below_zero(pv_spectrum spectrum, int bins) {
    for (int k = 1; k <= bins; k++) {
        spectrum.re[-k] = spectrum.re[k];
        spectrum.im[-k] = -spectrum.im[k];
    }
}

void pv_halve(const pv_halver *halver, pv_spectrum to, pv_spectrum from, int bins) {
    pv_mirror_below_zero(from, REACH);
    halve_part(halver, to.re, from.re, bins);
    halve_part(halver, to.im, from.im, bins);
}
