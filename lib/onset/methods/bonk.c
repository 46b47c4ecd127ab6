// Puckette's detector (Hammer 6.6.1): the growth of each band's power over a mask that holds its
// recent peak, summed over bands and channels.
#include "dsp/vector.h"
#include "onset/method.h"

enum { MOST_GROWING_FRAMES = 5 }; // an attack that grows for longer is measured there

#define SILENCE 1e-15f
#define LEAST_THRESHOLD 1e-4f

typedef struct {
    pv_filterbank bank;
    int channels, bands; // `bands` counts all channels'
    float *powers;
    float *masks; // a ring of PV_MOST_ATTACK_FRAMES rows
    int *held;    // frames since each mask was last raised
    int newest;
    int growing; // frames since the attack began, or 0
} bonk;

static void *create(pv_arena *arena, const pv_detector_setup *setup, pv_method_sizes *sizes) {
    bonk *b = PV_TAKE(arena, bonk, 1);
    if (!b)
        return NULL;
    b->bank = pv_filterbank_create(arena, pv_detector_bank(setup), setup->rate);
    b->channels = setup->channels;
    b->bands = b->channels * b->bank.count;
    b->powers = PV_TAKE(arena, float, b->bands);
    b->masks = PV_TAKE(arena, float, PV_MOST_ATTACK_FRAMES * b->bands);
    b->held = PV_TAKE(arena, int, b->bands);
    *sizes = (pv_method_sizes){b->bank.hop, b->bank.points + PV_FILTERBANK_SLACK,
                               b->bank.points + b->bank.hop};
    return b;
}

static void clear(void *state) {
    bonk *b = state;
    pv_zero(b->masks, PV_MOST_ATTACK_FRAMES * b->bands);
    memset(b->held, 0, (size_t)b->bands * sizeof *b->held);
    b->growing = 0;
}

static float *mask_at(const bonk *b, int age) {
    return b->masks + (b->newest + PV_MOST_ATTACK_FRAMES - age) % PV_MOST_ATTACK_FRAMES * b->bands;
}

static float in_units(float power_ratio, const pv_growth_options *options) {
    return options->loudness ? sqrtf(sqrtf(power_ratio)) : power_ratio;
}

static float growth_of_channel(const bonk *b, int channel, const pv_growth_options *options) {
    const float *mask = mask_at(b, options->attack_frames - 1);
    float sum = 0;
    for (int i = channel * b->bank.count; i < (channel + 1) * b->bank.count; i++)
        sum += pv_maxf(0, in_units(b->powers[i] / (mask[i] + SILENCE), options) - 1);
    return sum;
}

// A new attack starts its masks afresh, and they do not fall while it grows.
static void update_masks(bonk *b, bool afresh, const pv_growth_options *options) {
    const float *before = mask_at(b, 0);
    b->newest = (b->newest + 1) % PV_MOST_ATTACK_FRAMES;
    float *mask = mask_at(b, 0);
    for (int i = 0; i < b->bands; i++) {
        const bool falling = !b->growing && b->held[i] >= options->mask[0];
        const float kept = falling ? before[i] * (float)options->mask[1] : before[i];
        const bool raised = afresh || b->powers[i] > kept;
        mask[i] = raised ? b->powers[i] : kept;
        b->held[i] = afresh ? 0 : raised ? 1 : pv_min(b->held[i], INT32_MAX - 1) + 1;
    }
}

static pv_verdict measure(void *state, const pv_moment *moment) {
    bonk *b = state;
    const pv_growth_options *options = &moment->options->growth;
    pv_verdict verdict = {0};
    float growth = 0, greatest = 0;
    for (int channel = 0; channel < b->channels; channel++) {
        pv_filterbank_measure(&b->bank, moment->now + channel * moment->stride,
                              b->powers + channel * b->bank.count);
        const float own = growth_of_channel(b, channel, options);
        growth += own;
        verdict.channel = own > greatest ? channel : verdict.channel;
        greatest = pv_maxf(greatest, own);
    }
    const float low = pv_maxf((float)options->thresholds[0], LEAST_THRESHOLD) * moment->threshold;
    const float score = growth / pv_maxf((float)options->thresholds[1], LEAST_THRESHOLD);
    const bool begins = !b->growing && score > moment->threshold;
    update_masks(b, begins, options);
    verdict.shown = pv_minf(score, PV_LOUDEST);
    verdict.score = begins ? verdict.shown : 0;
    const bool goes_on = b->growing && growth >= low;
    b->growing = begins || goes_on ? pv_min(b->growing, MOST_GROWING_FRAMES) + 1 : 0;
    verdict.growing = b->growing && b->growing <= MOST_GROWING_FRAMES;
    verdict.lasting = b->growing;
    return verdict;
}

const pv_method pv_method_bonk = {create, clear, measure, .as_bonk = true, .joint = true};
