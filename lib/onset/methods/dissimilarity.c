// Spectral dissimilarity (Masri; Hammer, equation 6.9): each bin's change in power over two frames,
// relative to what it was.
#include "onset/method.h"
#include "onset/methods/spectrogram.h"

static const pv_spectrogram_shape shape = {.size = 256, .overlap = 2, .reach = 1.5f};

#define THRESHOLD 8.0f // for the mean over the bins
#define VALLEY 0.25f   // of its neighbours' power: a bin that was empty by chance is no attack

static void *create(pv_arena *arena, const pv_detector_setup *setup, pv_method_sizes *sizes) {
    return pv_spectrogram_create(arena, shape, setup->rate, sizes);
}

PV_LOCAL_KERNEL(sum_changes,
                (float *result, const float *now, const float *before, float quiet, int n),
                (result, now, before, quiet, n)) {
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int k = 0; k < n; k++)
        sum += fabsf(now[k] - before[k]) /
               (before[k] +
                VALLEY * (before[k - 2] + before[k - 1] + before[k + 1] + before[k + 2]) + quiet);
    *result = sum;
}

static pv_verdict measure(void *state, const pv_moment *moment) {
    pv_spectrogram *spectrogram = state;
    float sum;
    pv_spectrogram_advance(spectrogram, moment->now);
    sum_changes(&sum, spectrogram->power[0] + 1, spectrogram->power[2] + 1, moment->quiet,
                spectrogram->bins - 1); // without DC
    return (pv_verdict){.score = sum / ((float)spectrogram->bins * THRESHOLD)};
}

const pv_method pv_method_dissimilarity = {create, pv_spectrogram_clear, measure, .masked = true};
