// Ours: the sharp stage answers at once where the network is sure of it, and the network finds the
// rest by itself, a few frames later.
#include "dsp/vector.h"
#include "onset/method.h"
#include "onset/network/context.h"

#define REACH_MS 40.0
#define SLACK_HOPS 0.6f // by which an onset may lie before where the network puts it

// The chances that are enough were chosen on recordings of mixed music and of drums.
#define SURE 0.86f       // of a leap
#define LIKELY 0.235f    // of the network's own onsets, once it has heard them out
#define HEARD_OUT 1.6f   // hops
#define NEWEST_SAY 0.43f // of a chance in the newest hop, where waiting would tell more
#define CERTAIN 0.99f

// The network doubts faint hits and second strokes, as players' noises are often like them.
#define CALM_MS 70.0      // longer than the period of any note
#define PLAIN_LEAP 15.0f  // after a calm, this score needs no judge
#define CLEAR_REPEAT 5.0f // sooner after an onset, this one needs only
#define SURE_OF_REPEAT 0.4f

// In the aftermath of an attack, another counts less. In hops, from the usual mingap on.
#define AFTERMATH_BEGINS 0.64f
#define AFTERMATH 3.0f
#define AFTERMATH_SAY 0.053f

typedef struct {
    void *sharp;
    pv_cues *cues;
    pv_soft soft;
    pv_context context;
    int64_t frame_time, leap_time;
    int64_t first_judged, last_judged; // of the latest run of leaps
    bool deep;       // the sound is so low that a second leap may be its next pulse
    bool after_calm; // the leap under way came after one
    int sharp_reach, reach, frame_hop, usual_gap, calm; // in samples
    int hops_a_frame, hops;
} stages;

static void *create(pv_arena *arena, const pv_detector_setup *setup, pv_method_sizes *sizes) {
    stages *s = PV_TAKE(arena, stages, 1);
    if (!s)
        return NULL;
    s->sharp = pv_method_sharp.create(arena, setup, sizes);
    s->cues = pv_cues_create(arena, setup->rate);
    if (arena->failed)
        return NULL;
    s->sharp_reach = sizes->reach;
    s->hops_a_frame = (int)lround(PV_CUE_HOP * setup->rate / PV_REFERENCE_RATE / sizes->hop);
    s->frame_hop = s->hops_a_frame * sizes->hop;
    s->usual_gap = pv_samples_in_ms(PV_ONSET_DEFAULTS.mingap_ms, setup->rate);
    s->calm = pv_samples_in_ms(CALM_MS, setup->rate);
    sizes->window = pv_cues_window(s->cues);
    sizes->reach = s->reach = pv_samples_in_ms(REACH_MS, setup->rate);
    return s;
}

static void clear(void *state) {
    stages *s = state;
    pv_method_sharp.clear(s->sharp);
    pv_cues_clear(s->cues);
    pv_context_clear(&s->context);
    s->soft = (pv_soft){0};
    s->leap_time = s->first_judged = s->last_judged = PV_LONG_AGO;
    s->after_calm = s->deep = false;
    s->frame_time = s->hops = 0;
}

static void hear_frame(stages *s, const pv_moment *moment) {
    pv_cue_frame frame;
    pv_cues_set_silence(s->cues, moment->quiet);
    pv_cues_measure(s->cues, moment->now, &frame);
    pv_soft_listen(&s->soft, &frame);
    const float lull = (float)(moment->time - moment->last_onset) / (float)s->frame_hop;
    pv_context_weigh(&s->context, &s->soft, &frame, lull);
    s->deep = pv_cues_are_deep(&frame);
    s->frame_time = moment->time;
    s->hops = 0;
}

// A score: 1 at the chance that is `enough`, and rising with the odds.
static float against(float chance, float enough) {
    const float likely = pv_minf(chance, CERTAIN);
    return likely * (1 - enough) / ((1 - likely) * enough);
}

static float ramp(float x, float length, float from) {
    return from + (1 - from) * pv_clampf(x / length, 0, 1);
}

// From the chances of the hops that do not belong to the last onset.
static pv_verdict soft_verdict(const stages *s, const pv_moment *moment) {
    const int64_t since_gap = s->frame_time - moment->last_onset - s->usual_gap;
    float chance = 0, total = PV_TINY, ages = 0;
    for (int hop = 0; hop < PV_SOFT_AGES; hop++) {
        const float age = (float)hop + 0.5f;
        const float after = (float)since_gap / (float)s->frame_hop - age - AFTERMATH_BEGINS;
        const float own =
            s->context.chances[hop] * ramp(after + 1, 1, 0) * ramp(after, AFTERMATH, AFTERMATH_SAY);
        chance += own * ramp((float)hop, HEARD_OUT, NEWEST_SAY);
        total += own;
        ages += own * age;
    }
    const int reach = (int)((ages / total + SLACK_HOPS) * (float)s->frame_hop);
    return (pv_verdict){.score = against(chance, LIKELY), .reach = pv_min(reach, s->reach)};
}

// Out of silence, a leap is as large as the sound is loud, and a faint one is no less plain.
static float plain_leap(const stages *s, const pv_moment *moment) {
    const float before = pv_peak_of(moment->now - 2 * s->sharp_reach, s->sharp_reach);
    return before * before < moment->quiet ? 1 : PLAIN_LEAP;
}

static float sharp_score(stages *s, const pv_moment *moment) {
    float cues[PV_LEAP_CUES];
    const float leap = pv_sharp_leap(s->sharp, moment, cues);
    if (leap > 1) {
        s->after_calm |= moment->time - s->leap_time > s->calm;
        s->leap_time = moment->time;
    }
    s->after_calm &= moment->time - s->leap_time < s->sharp_reach;
    const int64_t since_onset = moment->time - moment->last_onset;
    if (leap < PV_LEAST_LEAP || since_onset < moment->mingap)
        return 0;
    if (moment->time - s->last_judged > s->sharp_reach)
        s->first_judged = moment->time;
    s->last_judged = moment->time;
    const bool repeats = leap > CLEAR_REPEAT && since_onset < s->calm && !s->deep;
    const float judged =
        against(pv_soft_judge_leap(&s->soft, cues), repeats ? SURE_OF_REPEAT : SURE);
    return pv_minf(leap, pv_maxf(judged, s->after_calm ? leap / plain_leap(s, moment) : 0));
}

// The judges may be slow to be sure, and the attack began before the first leap that they saw.
static int leap_reach(const stages *s, const pv_moment *moment) {
    const int doubted = (int)fmin((double)(moment->time - s->first_judged), 2 * s->sharp_reach);
    return s->sharp_reach + doubted;
}

static pv_verdict measure(void *state, const pv_moment *moment) {
    stages *s = state;
    if (++s->hops == s->hops_a_frame)
        hear_frame(s, moment);
    const float score = sharp_score(s, moment);
    const pv_verdict sharp = {.score = score, .reach = leap_reach(s, moment)};
    const pv_verdict soft = soft_verdict(s, moment);
    return sharp.score > pv_minf(soft.score, moment->threshold) ? sharp : soft;
}

const pv_method pv_method_auto = {create, clear, measure, .masked = false};
