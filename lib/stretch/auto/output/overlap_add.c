#include "stretch/auto/output/overlap_add.h"

#include "dsp/vector.h"

#define HANN_POWER 0.375f

pv_overlap_add pv_overlap_add_create(pv_arena *arena, int size, int most_lead,
                                     const float *window) {
    return (pv_overlap_add){.size = size,
                            .window = window,
                            .shares = PV_TAKE(arena, float, 2 * most_lead),
                            .weights = PV_TAKE(arena, float, 2 * most_lead)};
}

// From -0.5 to 0.5, as long as fits both frames; `at` is from half way between them.
PV_INLINE float fade(float at, pv_stride stride) {
    return pv_sin_turns(pv_clampf(at / (float)(2 * stride.lead - stride.hop), -0.5f, 0.5f) / 2) / 2;
}

float pv_overlap_arrived(pv_stride before, int at) {
    return 0.5f + fade((float)at + (float)before.hop / 2, before);
}

PV_LOCAL_KERNEL(weigh, (pv_overlap_add * overlap), (overlap)) {
    const pv_overlap_add o = *overlap;
    const float *window = o.window + o.size / 2 - o.before.lead;
    const float hop = (float)(o.before.hop + o.after.hop) / 2;
    float shares = 0, weights = 0; // sums of squares
#pragma omp simd reduction(+ : shares, weights)
    for (int i = 0; i < o.before.lead + o.after.lead; i++) {
        const float at = (float)(i - o.before.lead);
        const float share = fade(at + (float)o.before.hop / 2, o.before) -
                            fade(at - (float)o.after.hop / 2, o.after);
        const float weight = share / window[i];
        shares += share * share;
        weights += weight * weight;
        o.shares[i] = share;
        o.weights[i] = weight / (float)o.size;
    }
    overlap->unrelated_power = shares / hop;
    // Random phases spread a frame's energy evenly over it, and such frames add in power.
    overlap->noise_gain = sqrtf(hop / (HANN_POWER * weights));
}

static bool are_same(pv_stride a, pv_stride b) {
    return a.hop == b.hop && a.lead == b.lead;
}

void pv_overlap_add_fit(pv_overlap_add *overlap, pv_stride before, pv_stride after) {
    if (are_same(before, overlap->before) && are_same(after, overlap->after))
        return;
    overlap->before = before;
    overlap->after = after;
    weigh(overlap);
}

void pv_overlap_add_frame(const pv_overlap_add *overlap, float *stream, const float *samples) {
    const int lead = overlap->before.lead;
    pv_add_product(stream - lead, samples + overlap->size / 2 - lead, overlap->weights,
                   lead + overlap->after.lead);
}

void pv_overlap_add_samples(const pv_overlap_add *overlap, float *stream, const float *samples) {
    const int lead = overlap->before.lead;
    pv_add_product(stream - lead, samples, overlap->shares, lead + overlap->after.lead);
}
