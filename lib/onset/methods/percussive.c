// Barry's percussive measure (equations 11 and 12): how many bins rose by 6 dB since the last
// frame.
#include "onset/method.h"
#include "onset/methods/spectrogram.h"

static const pv_spectrogram_shape shape = {.size = 1024, .overlap = 4, .reach = 0.75f};

#define RISE 3.98f  // T1, as a ratio of powers
#define SHARE 0.33f // T2, as a share of the bins; three quarters misses four drum hits in ten

static void *create(pv_arena *arena, const pv_detector_setup *setup, pv_method_sizes *sizes) {
    return pv_spectrogram_create(arena, shape, setup->rate, sizes);
}

PV_LOCAL_KERNEL(count_risen,
                (int *result, const float *now, const float *before, float quiet, int n),
                (result, now, before, quiet, n)) {
    int count = 0;
#pragma omp simd reduction(+ : count)
    for (int k = 0; k < n; k++)
        count += now[k] > RISE * before[k] + quiet / 10;
    *result = count;
}

static pv_verdict measure(void *state, const pv_moment *moment) {
    pv_spectrogram *spectrogram = state;
    int risen;
    pv_spectrogram_advance(spectrogram, moment->now);
    count_risen(&risen, spectrogram->power[0], spectrogram->power[1], moment->quiet,
                spectrogram->bins);
    // As odds, so that any threshold can be met.
    const float odds = (float)risen / (float)(spectrogram->bins + 1 - risen);
    return (pv_verdict){.score = odds * (1 - SHARE) / SHARE};
}

const pv_method pv_method_percussive = {create, pv_spectrogram_clear, measure, .masked = true};
