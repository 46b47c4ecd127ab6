#include "stretch/auto/noise/noisiness.h"

#include "dsp/fade.h"
#include "dsp/vector.h"

// Over a wide band, white noise has a flatness of -0.36, and a full orchestra -0.5 to -0.75.
enum { WIDE_REACH = 5 }; // patches: 900 Hz
#define TONAL_BAND (-0.5f)
#define NOISY_BAND (-0.4f)
#define SHARPEST_COUNTED (-0.8f) // so that one tone does not speak for the band
#define MAIN_EXCESS 0.09f        // by which noise looks flatter to the main window alone
// Cymbals are crowds of partials, but in the treble they are heard as noise.
#define TREBLE_HZ 6500.0
#define TREBLE_ALLOWANCE 0.17f
// Around one bin, noise is seldom sharper than the second of these.
#define TONAL_PEAK (-1.0f)
#define NOISY_PEAK (-0.7f)
// Of the output, when slowed. A verdict that changed quickly would be heard as patches of noise.
#define MEMORY_SECONDS 0.25f

pv_noisiness pv_noisiness_create(pv_arena *arena, const pv_plan *plan) {
    return (pv_noisiness){
        .of_bins = pv_bins_create(arena, plan->size),
        .least = pv_bins_create(arena, plan->size),
        .lately = pv_bins_create(arena, plan->size / PV_BIN_STEP),
        .patches = pv_bins_create(arena, plan->size / PV_BIN_STEP),
        .wide = pv_bins_create(arena, plan->size / PV_BIN_STEP),
    };
}

// Leaves in `of_bins` what the wide band is judged by.
PV_LOCAL_KERNEL(find_least,
                (pv_noisiness n, const pv_choice *choice, int doublings, int bins, int low_bins),
                (n, choice, doublings, bins, low_bins)) {
    pv_copy(n.least, choice->flatness[0], bins);
    for (int i = 1; i <= doublings; i++) {
        const float *flatness = choice->flatness[i];
        for (int p = 0; p < low_bins / PV_BIN_STEP; p++) {
            const float distrust = choice->distrust[p];
#pragma omp simd
            for (int k = p * PV_BIN_STEP; k < (p + 1) * PV_BIN_STEP; k++)
                n.least[k] = pv_minf(n.least[k], flatness[k] + distrust);
        }
    }
#pragma omp simd
    for (int k = 0; k < bins; k++)
        n.of_bins[k] = pv_maxf(n.least[k], SHARPEST_COUNTED);
}

PV_LOCAL_KERNEL(reach_verdict, (pv_noisiness n, int count, float seconds), (n, count, seconds)) {
    pv_approach(n.lately, n.wide, pv_minf(1, seconds / MEMORY_SECONDS), count);
    for (int p = 0; p < count; p++) {
        const float verdict = pv_fade((n.lately[p] - TONAL_BAND) * (1 / (NOISY_BAND - TONAL_BAND)));
#pragma omp simd
        for (int k = p * PV_BIN_STEP; k < (p + 1) * PV_BIN_STEP; k++)
            n.of_bins[k] =
                verdict * pv_fade((n.least[k] - TONAL_PEAK) * (1 / (NOISY_PEAK - TONAL_PEAK)));
    }
}

void pv_noisiness_judge(pv_noisiness *noisiness, const pv_plan *plan, const pv_choice *choice,
                        int bins, int low_bins, float seconds) {
    const int count = bins / PV_BIN_STEP, low = low_bins / PV_BIN_STEP;
    const int treble = pv_min(count, (int)pv_plan_bin(plan, TREBLE_HZ) / PV_BIN_STEP);
    float *patches = noisiness->patches;
    find_least(*noisiness, choice, plan->doublings, bins, low_bins);
    pv_patches_of(patches, noisiness->of_bins, count);
    pv_add_constant(patches + low, -MAIN_EXCESS, count - low);
    pv_add_constant(patches + treble, TREBLE_ALLOWANCE, count - treble);
    pv_patches_blur(noisiness->wide, patches, count, WIDE_REACH);
    reach_verdict(*noisiness, count, seconds);
    noisiness->of_bins[bins - 1] = noisiness->of_bins[bins - 2];
}

void pv_noisiness_forget(pv_noisiness *noisiness, const float *taken, int bins) {
    const int count = bins / PV_BIN_STEP;
    pv_patches_of(noisiness->patches, taken, count);
    for (int p = 0; p < count; p++)
        noisiness->lately[p] -=
            noisiness->patches[p] * pv_maxf(noisiness->lately[p] - TONAL_BAND, 0);
}
