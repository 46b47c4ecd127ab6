// High-frequency content (Masri; Hammer, equations 6.1 to 6.4): the rise in frequency-weighted
// energy, times the centroid.
#include "onset/method.h"
#include "onset/methods/spectrogram.h"

enum { SIZE = 128 };

#define THRESHOLD 25.0f

typedef struct {
    pv_spectrogram *spectrogram;
    float last_content;
} hfc;

static void *create(pv_arena *arena, const pv_detector_setup *setup, pv_method_sizes *sizes) {
    hfc *h = PV_TAKE(arena, hfc, 1);
    const pv_spectrogram_shape shape = {.size = SIZE, .overlap = 1, .reach = 2.5f};
    if (!h || !(h->spectrogram = pv_spectrogram_create(arena, shape, setup->rate, sizes)))
        return NULL;
    return h;
}

static void clear(void *state) {
    ((hfc *)state)->last_content = 0;
}

static pv_verdict measure(void *state, const pv_moment *moment) {
    hfc *h = state;
    pv_spectrogram_advance(h->spectrogram, moment->now);
    const float *power = h->spectrogram->power[0], quiet = moment->quiet * SIZE;
    float energy = quiet, content = 0;
#pragma omp simd reduction(+ : energy, content)
    for (int k = 1; k < h->spectrogram->bins; k++) {
        energy += power[k];
        content += power[k] * (float)k;
    }
    const float transience = content / (h->last_content + quiet) * (content / energy);
    h->last_content = content;
    return (pv_verdict){.score = transience / THRESHOLD};
}

const pv_method pv_method_hfc = {create, clear, measure, .masked = true};
