// Sharp attacks, within a millisecond or two. Eight band filters run side by side, with no window
// to wait for. A band counts when its power leaps over the most it reached in the last 25 ms, which
// neither noise nor the pulses of a low note do.
#include "onset/methods/sharp.h"

#include "onset/masking.h"

enum { BANDS = 8, HOPS_A_SPAN = 4, SPANS = 10, RECENT_SPANS = 3 };

// In `auto` the mask reaches back past the period of a piano's lowest note. But the tail of a
// stroke masks only briefly there, so that a second one is heard in it. A span that rose is no
// tail.
enum { JUDGED_SPANS = 14, TAIL_SPANS = 5 };
#define RISEN 3.0f

#define HOP_MS (32000 / PV_REFERENCE_RATE)
#define REACH_MS 7.0
#define THRESHOLD 1.6f // doublings of power past the margins, summed over the bands
#define SMOOTHING 0.4f // a hop
#define RISE_SPANS 1   // the newest spans may hold the attack's own first samples

#define AVERAGING 0.03f // of the peaks, a span: about 100 ms

// What is this far under the loudest recent sound is leakage or finger noise, unless it leaps far
// over everything that is sounding now.
#define RANGE 2e-4f
#define FORGETTING 0.997f // a span: 4.5 dB a second
#define OUT_OF_SILENCE 10.0f

#define SWELL_MS 60.0   // how long a note may go on rising
#define LEAST_FALL 2.0f // halvings of power, summed over the bands, that show it has stopped
#define FAINT 0.01f     // of its mask: a band under this is neither rising nor falling

#define CUE_UNIT 0.25f // in doublings of power
#define LARGEST_CUE 3.0f
#define LONGEST_LULL 16.0f // times SWELL_MS

typedef float lanes __attribute__((vector_size(BANDS * sizeof(float))));

static const float centres_hz[BANDS] = {90, 230, 550, 1200, 2500, 4800, 8500, 14000};
// The doublings that noise reaches by chance: more in a narrow band.
static const float margins[BANDS] = {2.2f, 1.6f, 1.2f, 0.9f, 0.7f, 0.55f, 0.4f, 0.4f};

typedef struct {
    lanes first[2], second[2]; // each stage's last two outputs
    lanes power, average, mask;
    lanes peaks[JUDGED_SPANS + 1]; // the greatest power in each span, newest first
    float loudest;
    int64_t last_leap; // when the score was last high within an onset's head
    int hops;          // into the newest span
} memory;

typedef struct {
    lanes gain, back1, back2; // of a two-pole band pass, applied twice
    memory past;
    int hop, swell; // in samples
    int spans;      // that mask
    bool judged;
} sharp;

static void *create(pv_arena *arena, const pv_detector_setup *setup, pv_method_sizes *sizes) {
    const double q = 1, lowest = 1.0 / 4000, highest = 0.42; // where floats keep it stable
    sharp *s = PV_TAKE(arena, sharp, 1);
    if (!s)
        return NULL;
    for (int b = 0; b < BANDS; b++) {
        const double angle = PV_TAU * pv_clamp(centres_hz[b] / setup->rate, lowest, highest);
        const double width = tan(fmin(angle / (2 * q), PV_PI / 4));
        s->gain[b] = (float)(width / (1 + width));
        s->back1[b] = (float)(2 * cos(angle) / (1 + width));
        s->back2[b] = (float)((width - 1) / (1 + width));
    }
    s->hop = pv_samples_in_ms(HOP_MS, setup->rate);
    s->judged = setup->method == PV_ONSET_AUTO;
    s->spans = s->judged ? JUDGED_SPANS : SPANS;
    s->swell = pv_samples_in_ms(SWELL_MS, setup->rate);
    *sizes = (pv_method_sizes){s->hop, s->hop + 2, pv_samples_in_ms(REACH_MS, setup->rate)};
    return s;
}

static void clear(void *state) {
    memset(&((sharp *)state)->past, 0, sizeof(memory));
}

PV_INLINE pv_lanes *from_band(lanes *bands, int band) {
    return (pv_lanes *)((float *)bands + band);
}

// As many bands as fit in a register.
PV_INLINE void filter(sharp *s, const float *x, int band) {
    memory *m = &s->past;
    const pv_lanes gain = *from_band(&s->gain, band);
    const pv_lanes back1 = *from_band(&s->back1, band), back2 = *from_band(&s->back2, band);
    pv_lanes a1 = *from_band(m->first, band), a2 = *from_band(m->first + 1, band);
    pv_lanes b1 = *from_band(m->second, band), b2 = *from_band(m->second + 1, band);
    pv_lanes energy = {0}, *power = from_band(&m->power, band);
    for (int i = 0; i < s->hop; i++) {
        const pv_lanes a = gain * (x[i] - x[i - 2]) + back2 * a2 + back1 * a1;
        const pv_lanes b = gain * (a - a2) + back2 * b2 + back1 * b1;
        energy += b * b;
        a2 = a1, a1 = a, b2 = b1, b1 = b;
    }
    *from_band(m->first, band) = a1, *from_band(m->first + 1, band) = a2;
    *from_band(m->second, band) = b1, *from_band(m->second + 1, band) = b2;
    *power += SMOOTHING * (energy * (1 / (float)s->hop) - *power);
}

PV_LOCAL_KERNEL(filter_and_score, (sharp * s, const float *x, float quiet, float *score),
                (s, x, quiet, score)) {
    memory *m = &s->past;
    for (int band = 0; band < BANDS; band += PV_LANES)
        filter(s, x, band);
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int b = 0; b < BANDS; b++) {
        const float rise = pv_log2(m->power[b] / (m->mask[b] + quiet) + PV_TINY);
        sum += pv_maxf(0, rise - margins[b]);
        m->peaks[0][b] = pv_maxf(m->peaks[0][b], m->power[b]);
    }
    *score = sum / THRESHOLD;
}

// The last onset masks in full until `mingap` after its last leap; then its head is let go.
static int masking_spans(const sharp *s, const pv_moment *moment) {
    const int span = HOPS_A_SPAN * s->hop;
    // A leap scores until it reaches the mask, a span and a half after it began.
    const int64_t leap = s->past.last_leap - span * 3 / 2;
    const int64_t since = moment->time - (leap > moment->last_onset ? leap : moment->last_onset);
    const int64_t spans = (since - pv_onset_head(moment)) / span + 1;
    if (since < moment->mingap || spans > s->spans)
        return s->spans;
    // Reaching back at least as far as the head is long catches any pulse that repeats within it.
    return pv_min(s->spans, pv_max(pv_onset_head(moment) / span, pv_max(RECENT_SPANS, (int)spans)));
}

// Whether the bands, taken together, have fallen from where they stood a few spans ago.
static bool is_dying_away(const memory *m) {
    float fall = 0;
    for (int b = 0; b < BANDS; b++) {
        float recent = m->mask[b] * FAINT, older = recent;
        for (int age = RISE_SPANS; age <= SPANS; age++) {
            float *greatest = age <= RECENT_SPANS ? &recent : &older;
            *greatest = pv_maxf(*greatest, m->peaks[age][b]);
        }
        fall += pv_log2((older + PV_TINY) / (recent + PV_TINY));
    }
    return fall > LEAST_FALL;
}

static void start_span(sharp *s, const pv_moment *moment) {
    memory *m = &s->past;
    for (int b = 0; b < BANDS; b++)
        m->average[b] +=
            AVERAGING * (pv_minf(m->peaks[RISE_SPANS][b], PV_FULL_POWER) - m->average[b]);
    lanes greatest = {0};
    const int64_t since = moment->time - moment->last_onset;
    const bool in_tail = s->judged && since >= moment->mingap && since < s->swell;
    for (int age = RISE_SPANS, spans = masking_spans(s, moment); age < spans; age++) {
        const float rise = in_tail && age >= TAIL_SPANS ? RISEN : 0;
        for (int b = 0; b < BANDS; b++) {
            const float peak = m->peaks[age][b];
            greatest[b] = pv_maxf(greatest[b], peak > rise * m->peaks[age + 1][b] ? peak : 0);
        }
    }
    float present = 0;
    for (int b = 0; b < BANDS; b++)
        present = pv_maxf(present, greatest[b]);
    m->loudest = pv_maxf(present, pv_minf(m->loudest * FORGETTING, PV_FULL_POWER));
    const float least = pv_minf(RANGE * m->loudest, OUT_OF_SILENCE * present);
    m->mask = greatest + least;
    memmove(m->peaks + 1, m->peaks, JUDGED_SPANS * sizeof(lanes));
    m->peaks[0] = (lanes){0};
    m->hops = 0;
}

static float score_hop(sharp *s, const pv_moment *moment) {
    float score;
    filter_and_score(s, moment->now - s->hop, moment->quiet, &score);
    if (score > moment->threshold &&
        moment->time - moment->last_onset < pv_onset_head(moment) + HOPS_A_SPAN * s->hop)
        s->past.last_leap = moment->time;
    return score;
}

static void end_hop(sharp *s, const pv_moment *moment) {
    if (++s->past.hops == HOPS_A_SPAN)
        start_span(s, moment);
}

static pv_verdict measure(void *state, const pv_moment *moment) {
    sharp *s = state;
    pv_verdict verdict = {.score = score_hop(s, moment)};
    // Until a note has begun to die away, each further rise is part of it.
    if (verdict.score > moment->threshold && moment->time - moment->last_onset < s->swell &&
        !is_dying_away(&s->past))
        verdict.score = 0;
    end_hop(s, moment);
    return verdict;
}

static float cue(float power, float other, float quiet) {
    const float doublings = pv_log2((power + quiet) / (other + quiet));
    return pv_clampf(CUE_UNIT * doublings, -LARGEST_CUE, LARGEST_CUE);
}

float pv_sharp_leap(void *state, const pv_moment *moment, float *cues) {
    sharp *s = state;
    const memory *m = &s->past;
    const float score = score_hop(s, moment), quiet = moment->quiet;
    if (score >= PV_LEAST_LEAP) {
        const float lull = (float)(moment->time - moment->last_onset) / (float)s->swell;
        float present = 0;
        for (int b = 0; b < BANDS; b++) {
            *cues++ = cue(m->power[b], m->mask[b], quiet);
            *cues++ = cue(m->power[b], m->average[b], quiet);
            *cues++ = cue(m->power[b], FAINT * m->loudest, quiet);
            present = pv_maxf(present, m->mask[b]);
        }
        *cues++ = cue(present, FAINT * m->loudest, quiet);
        *cues++ = cue(score, 1, 0) / CUE_UNIT / 2;
        *cues++ = cue(pv_minf(lull, LONGEST_LULL) + PV_TINY, 1, 0) / CUE_UNIT / 2;
        *cues = is_dying_away(m);
    }
    end_hop(s, moment);
    return score;
}

const pv_method pv_method_sharp = {create, clear, measure, .masked = false};
