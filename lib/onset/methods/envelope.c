// Attack envelope (Masri; Hammer, equations 6.5 to 6.7): the rise of a peak follower over one
// block.
#include "onset/method.h"

#define BLOCK_MS (128000 / PV_REFERENCE_RATE)
#define DECAY 0.85f    // a block
#define THRESHOLD 2.5f // as a ratio; at the paper's 1.6, four onsets in ten are false

typedef struct {
    int block;
    float peak;
} envelope;

static void *create(pv_arena *arena, const pv_detector_setup *setup, pv_method_sizes *sizes) {
    envelope *e = PV_TAKE(arena, envelope, 1);
    if (!e)
        return NULL;
    e->block = pv_samples_in_ms(BLOCK_MS, setup->rate);
    *sizes = (pv_method_sizes){e->block, e->block, 5 * e->block / 2};
    return e;
}

static void clear(void *state) {
    ((envelope *)state)->peak = 0;
}

static pv_verdict measure(void *state, const pv_moment *moment) {
    envelope *e = state;
    const float before = e->peak, *block = moment->now - e->block;
    float peak = before * DECAY;
    for (int i = 0; i < e->block; i++)
        peak = pv_maxf(peak, fabsf(block[i]));
    e->peak = peak;
    const float rise = pv_maxf(0, peak - before) / (before + sqrtf(moment->quiet));
    return (pv_verdict){.score = rise / (THRESHOLD - 1)};
}

const pv_method pv_method_envelope = {create, clear, measure, .masked = true};
