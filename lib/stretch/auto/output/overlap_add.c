#include "stretch/auto/output/overlap_add.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#define HANN_POWER 0.375f

pv_overlap_add pv_overlap_add_create(pv_arena *arena, const pv_plan *plan, const float *window) {
    return (pv_overlap_add){.size = plan->size,
                            .lead = plan->lead,
                            .window = window,
                            .weights = PV_TAKE(arena, float, 2 * plan->lead)};
}

// From -0.5 to 0.5, as long as fits both frames; `at` is from half way between them.
PV_INLINE float fade(float at, pv_stride stride) {
    return pv_sin_turns(pv_clampf(at / (float)(2 * stride.lead - stride.hop), -0.5f, 0.5f) / 2) / 2;
}

PV_LOCAL_KERNEL(weigh, (pv_overlap_add * overlap_add), (overlap_add)) {
    const pv_overlap_add b = *overlap_add;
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
    overlap_add->unrelated_power = shares / hop;
    // Random phases spread a frame's energy evenly over it, and such frames add in power.
    overlap_add->noise_gain = sqrtf(hop / (HANN_POWER * weights));
}

static bool are_same(pv_stride a, pv_stride b) {
    return a.hop == b.hop && a.lead == b.lead;
}

void pv_overlap_add_fit(pv_overlap_add *overlap_add, const pv_frame *frame) {
    const pv_stride before = {frame->hop, frame->lead}, after = {frame->next_hop, frame->next_lead};
    if (are_same(before, overlap_add->before) && are_same(after, overlap_add->after))
        return;
    overlap_add->before = before;
    overlap_add->after = after;
    weigh(overlap_add);
}

void pv_overlap_add_add(const pv_overlap_add *overlap_add, const pv_frame *frame, int channel,
                        const float *samples) {
    pv_add_product(frame->stream[channel] - overlap_add->lead,
                   samples + overlap_add->size / 2 - overlap_add->lead, overlap_add->weights,
                   2 * overlap_add->lead);
}
