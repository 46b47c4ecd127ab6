// Ours: the sharp stage answers at once when it is sure, and the slow stage catches the rest.
#include "onset/method.h"
#include "onset/network/soft.h"

#define SURE 1.25f // the sharp score that needs no second opinion
#define REACH_MS 40.0
#define RINGING_MS 58.0f // the slow stage goes on hearing an attack for this long

// In a long sound a flutter is likelier than a new note, so doubt builds up from one lull to two.
#define LULL_MS 200.0
#define DOUBT 0.8f // in log odds

typedef struct {
    void *sharp;
    pv_cues *cues;
    pv_soft *soft;
    pv_cue_frame frame;
    int sharp_reach, ringing, lull; // in samples
    int hops_a_frame, hops;
} stages;

static void *create(pv_arena *arena, const pv_detector_setup *setup, pv_method_sizes *sizes) {
    stages *s = PV_TAKE(arena, stages, 1);
    if (!s)
        return NULL;
    s->sharp = pv_method_sharp.create(arena, setup, sizes);
    s->cues = pv_cues_create(arena, setup->rate);
    s->soft = pv_soft_create(arena);
    if (arena->failed)
        return NULL;
    s->sharp_reach = sizes->reach;
    s->ringing = pv_samples_in_ms(RINGING_MS, setup->rate);
    s->lull = pv_samples_in_ms(LULL_MS, setup->rate);
    s->hops_a_frame = (int)lround(PV_CUE_HOP * setup->rate / PV_REFERENCE_RATE / sizes->hop);
    sizes->window = pv_cues_window(s->cues);
    sizes->reach = pv_samples_in_ms(REACH_MS, setup->rate);
    return s;
}

static void clear(void *state) {
    stages *s = state;
    pv_method_sharp.clear(s->sharp);
    pv_cues_clear(s->cues);
    pv_soft_clear(s->soft);
    s->hops = 0;
}

static float soft_score(stages *s, const pv_moment *moment) {
    if (++s->hops < s->hops_a_frame)
        return 0;
    s->hops = 0;
    pv_cues_set_silence(s->cues, moment->quiet);
    pv_cues_transform(s->cues, moment->now);
    pv_cues_measure(s->cues, &s->frame);
    const float lull = (float)(moment->time - moment->last_onset) / (float)s->lull;
    const float doubt = DOUBT * pv_clampf(lull - 1, 0, 1);
    // 1 at even odds, and rising with the log odds above that.
    return pv_log2(1 + pv_exp2(pv_soft_judge(s->soft, &s->frame) - doubt));
}

static pv_verdict measure(void *state, const pv_moment *moment) {
    stages *s = state;
    const int64_t since_onset = moment->time - moment->last_onset;
    const float sharp = pv_method_sharp.measure(s->sharp, moment).score / SURE;
    const float soft = soft_score(s, moment);
    if (sharp > moment->threshold)
        return (pv_verdict){.score = sharp, .reach = s->sharp_reach};
    return (pv_verdict){.score = since_onset < s->ringing ? 0 : soft};
}

const pv_method pv_method_auto = {create, clear, measure, .masked = false};
