#include "stretch/auto/blend.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#define HANN_POWER 0.375f

pv_blend pv_blend_create(pv_arena *arena, const pv_plan *plan, const float *window) {
    return (pv_blend){.size = plan->size,
                      .lead = plan->lead,
                      .window = window,
                      .weights = PV_TAKE(arena, float, 2 * plan->lead)};
}

// From -0.5 to 0.5, as long as fits both frames; `at` is from half way between them.
PV_INLINE float fade(float at, pv_stride stride) {
    return pv_sin_turns(pv_clampf(at / (float)(2 * stride.lead - stride.hop), -0.5f, 0.5f) / 2) / 2;
}

PV_LOCAL_KERNEL(weigh, (pv_blend * blend), (blend)) {
    const pv_blend b = *blend;
    const float *window = b.window + b.size / 2 - b.lead;
    const float hop = (float)(b.before.hop + b.after.hop) / 2;
    float shares = 0, weights = 0; // sums of squares
#pragma omp simd reduction(+ : shares, weights)
    for (int i = 0; i < 2 * b.lead; i++) {
        const float at = (float)(i - b.lead);
        const float share = fade(at + (float)b.before.hop / 2, b.before) -
                            fade(at - (float)b.after.hop / 2, b.after);
        const float weight = share / window[i];
        shares += share * share;
        weights += weight * weight;
        b.weights[i] = weight / (float)b.size;
    }
    blend->unrelated_power = shares / hop;
    // Random phases spread a frame's energy evenly over it, and such frames add in power.
    blend->noise_gain = sqrtf(hop / (HANN_POWER * weights));
}

static bool are_same(pv_stride a, pv_stride b) {
    return a.hop == b.hop && a.lead == b.lead;
}

void pv_blend_fit(pv_blend *blend, const pv_frame *frame) {
    const pv_stride before = {frame->hop, frame->lead}, after = {frame->next_hop, frame->next_lead};
    if (are_same(before, blend->before) && are_same(after, blend->after))
        return;
    blend->before = before;
    blend->after = after;
    weigh(blend);
}

void pv_blend_add(const pv_blend *blend, const pv_frame *frame, int channel, const float *samples) {
    pv_add_product(frame->stream[channel] - blend->lead, samples + blend->size / 2 - blend->lead,
                   blend->weights, 2 * blend->lead);
}
