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
#define STRUCK 1.5f           // and one by which a hit exceeds its tail, as a vibrato seldom does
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

static int first_step_over(pv_tape *tape, int64_t first, int count, int order, float level) {
    float steps[PIECE + 2];
    for (int i = 0; i < count; i++) {
        if (i % PIECE == 0)
            read_steps(tape, first + i, PIECE, order, steps);
        if (fabsf(steps[i % PIECE]) > level)
            return i;
    }
    return 0;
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

// The least that the sound falls to soon after `from`, within the range.
static float tail_after(pv_tape *tape, int64_t from, int order, double rate) {
    const double length = fmin(DECAY_SECONDS * rate, (double)(pv_tape_end(tape) - from));
    const int span = (int)fmax(length, 0) / DECAY_SPANS;
    float least = INFINITY;
    for (int i = 0; i < DECAY_SPANS; i++)
        least = pv_minf(least, greatest_step(tape, from + (int64_t)i * span, span, order));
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
    const float hit = pv_maxf(new_sound, DIED_AWAY * tail_after(&inside, at + longest, 1, rate));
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

// An attack shows in the samples if it is a thud, and in their steps if it is a tick.
int pv_probe_find_attack(const pv_tape *tape, int64_t first, int count, double rate) {
    const pv_loop loop = tape->range.loop;
    const int span = (int)(SPAN_SECONDS * rate) + 1, piece = span / DECAY_SPANS + 1;
    const int64_t low = (pv_loops(loop) ? loop.start - loop.fade : tape->range.start) + span + 1;
    const int64_t high = pv_loops(loop) ? loop.end : tape->range.end;
    const int64_t from = first > low ? first : low,
                  end = first + count < high ? first + count : high;
    pv_tape source = whole_source(tape);
    source.reversed = false;
    int found = count;
    for (int order = 0; order <= 1 && from < end; order++) {
        float so_far = greatest_step(&source, from - span, span, order);
        for (int64_t at = from; at < end; at += piece) {
            const float next =
                greatest_step(&source, at, (int)fmin(piece, (double)(end - at)), order);
            if (next > ALIKE * so_far) {
                const int64_t rise =
                    at + first_step_over(&source, at, piece, order, ALIKE * so_far);
                found = pv_min(found, (int)(rise - first));
                break;
            }
            so_far = pv_maxf(so_far, next);
        }
    }
    return found;
}

// The sound before the loop tells best. Failing that, a new sound rises over the end of the last
// lap, or dies away.
bool pv_probe_loop_strikes(const pv_tape *tape, double rate) {
    const int64_t at = tape->range.loop.start;
    const int span = (int)(SPAN_SECONDS * rate) + 1;
    pv_tape laps = *tape, source = whole_source(tape);
    const bool has_past =
        at - span - 1 >= tape->range.known_start && at + span < tape->range.known_end;
    for (int order = 0; order <= 1; order++) {
        pv_tape *around = has_past ? &source : &laps;
        const int count =
            (int)fmin(span, has_past ? span : (double)(tape->range.loop.end - at - order));
        const float after = greatest_step(around, at + order, count, order);
        if (after > ALIKE * greatest_step(around, at - count, count, order))
            return true;
        if (!has_past && after > STRUCK * tail_after(&laps, at + span, order, rate))
            return true;
    }
    return false;
}
