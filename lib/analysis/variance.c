#include "analysis/variance.h"

#include "dsp/vector.h"

pv_variance pv_variance_create(pv_arena *arena, int size) {
    float *reduced = pv_bins_create(arena, size);
    return (pv_variance){.reduced = reduced, .past = pv_bins_create(arena, size), .size = size};
}

void pv_variance_clear(pv_variance *variance) {
    variance->started = false;
}

const float *pv_variance_reduce(pv_variance *variance, const float *now, const float *ahead,
                                pv_weights weights, float advance) {
    const int bins = variance->size / 2 + 1;
    variance->moved += advance;
    if (!variance->started) {
        weights.past = 0;
        variance->moved = (float)variance->size; // so that the next frame takes this as its past
    } else if (4 * variance->moved >= (float)variance->size) {
        float *spare = variance->past;
        variance->past = variance->reduced;
        variance->reduced = spare;
        variance->moved = 0;
    }
    variance->started = true;
    if (!ahead)
        weights.ahead = 0;
    if (weights.past + weights.now + weights.ahead < 1e-6f)
        weights.now = 1;
    const float share = 1 / (weights.past + weights.now + weights.ahead);
    pv_scale(variance->reduced, now, weights.now * share, bins);
    pv_add_scaled(variance->reduced, variance->past, weights.past * share, bins);
    if (ahead)
        pv_add_scaled(variance->reduced, ahead, weights.ahead * share, bins);
    return variance->reduced;
}
