// Sounds are compared by their greatest step from one sample to the next, which favours the treble
// where attacks are, and is blind to an offset.
#include "stretch/player/tape/probe.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#define SPAN_SECONDS 0.025    // a period of the lowest note
#define SLACK_SECONDS 0.002   // a start may lie this far into its attack
#define DECAY_SECONDS 0.12    // in which a hit is seen to die away
#define ALIKE 2.0f            // a ratio of steps within which two spans are one sound
#define DIED_AWAY 1.25f       // and one by which an attack exceeds its tail
#define OVER_THE_CUT 10.0f    // what rises this far over the first samples hides their cut
#define TONE_STEP 0.8f        // of its peak: white noise steps further
#define INSTANT_SECONDS 0.003 // in which an attack rises
#define SWELL 5.0f            // by less in that time, a sound that has just begun is only swelling
enum { CUT_SAMPLES = 4, DECAY_SPANS = 4, PIECE = 256 };

static pv_tape whole_source(const pv_tape *tape) {
    pv_tape whole = *tape;
    whole.range = (pv_bounds){0};
    return whole;
}

// The steps that lead to `count` samples from `first`, at most PIECE; for `order` 2, their steps.
static void read_steps(pv_tape *tape, int64_t first, int count, int order, float *steps) {
    float scratch[PIECE + 2];
    pv_tape_read_mono(tape, first - order, count + order, steps, scratch);
    while (order--)
        for (int i = 0; i < count + order; i++)
            steps[i] = steps[i + 1] - steps[i];
}

static float greatest_step(pv_tape *tape, int64_t first, int count, int order) {
    float steps[PIECE + 2], greatest = 0;
    for (int done = 0; done < count; done += PIECE) {
        const int run = pv_min(PIECE, count - done);
        read_steps(tape, first + done, run, order, steps);
        greatest = pv_maxf(greatest, pv_peak_of(steps, run));
    }
    return greatest;
}

bool pv_probe_is_mid_sound(const pv_tape *tape, int64_t at, double rate) {
    pv_tape source = whole_source(tape);
    const int span = (int)(SPAN_SECONDS * rate);
    for (int order = 1; order <= 2; order++) {
        const float before = greatest_step(&source, at - span, span, order);
        const float after = greatest_step(&source, at + order, span, order);
        if (before >= ALIKE * after || after >= ALIKE * before)
            return false;
    }
    return true;
}

int pv_probe_held_tone(const pv_tape *tape, int64_t at, double rate) {
    pv_tape source = whole_source(tape);
    const int span = (int)(SPAN_SECONDS * rate);
    const bool is_noise =
        greatest_step(&source, at, span, 1) > TONE_STEP * greatest_step(&source, at, span, 0);
    return !is_noise && pv_probe_is_mid_sound(tape, at, rate) ? span : 0;
}

// The least that the sound falls to soon after `from`, within the range.
static float tail_after(pv_tape *tape, int64_t from, double rate) {
    const double length = fmin(DECAY_SECONDS * rate, (double)(pv_tape_end(tape) - from));
    const int span = (int)fmax(length, 0) / DECAY_SPANS;
    float least = INFINITY;
    for (int i = 0; i < DECAY_SPANS; i++)
        least = pv_minf(least, greatest_step(tape, from + (int64_t)i * span, span, 1));
    return least;
}

// An attack rises out of the first samples, or stands over both what came before and its own tail.
int pv_probe_fade(const pv_tape *tape, int64_t at, int longest, int brief, double rate) {
    pv_tape inside = *tape, source = whole_source(tape);
    const int span = (int)(SPAN_SECONDS * rate), slack = (int)(SLACK_SECONDS * rate);
    float first_sample, steps[PIECE + 2];
    pv_tape_read_mono(&inside, at, 1, &first_sample, steps);
    const float cut = pv_maxf(fabsf(first_sample), greatest_step(&inside, at + 1, CUT_SAMPLES, 1));
    const float new_sound = ALIKE * greatest_step(&source, at - slack - span, span, 1);
    const float hit = pv_maxf(new_sound, DIED_AWAY * tail_after(&inside, at + longest, rate));
    const float attack = pv_minf(OVER_THE_CUT * cut, hit);
    int length = longest;
    for (int i = 0; i < length; i++) {
        if (i % PIECE == 0)
            read_steps(&inside, at + 1 + i, PIECE, 1, steps);
        const float step = fabsf(steps[i % PIECE]);
        length = step > attack ? i : step > new_sound ? pv_min(length, pv_max(i, brief)) : length;
    }
    return length;
}

bool pv_probe_rises_again(const pv_tape *tape, int64_t at, int reach, double rate) {
    pv_tape inside = *tape;
    const int span = (int)(SPAN_SECONDS * rate), instant = (int)(INSTANT_SECONDS * rate);
    const float before = greatest_step(&inside, at - span, span, 1);
    float so_far = greatest_step(&inside, at + 1, instant, 1);
    const float rise = so_far > ALIKE * before ? SWELL : ALIKE;
    so_far = pv_maxf(so_far, before);
    for (int passed = instant; passed < reach; passed += instant) {
        const float next = greatest_step(&inside, at + 1 + passed, instant, 1);
        if (next > rise * so_far)
            return true;
        so_far = pv_maxf(so_far, next);
    }
    return false;
}
