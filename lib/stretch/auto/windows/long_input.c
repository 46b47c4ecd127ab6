#include "stretch/auto/windows/long_input.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/auto/transients/separation.h"
#include "stretch/auto/windows/decimated.h"

// An attack starts to take over a bin by raising the power around it by the first factor, and has
// all of it from the second.
#define SOME_RISE 1.7f
#define FULL_RISE 6.5f
enum { AROUND = 5 }; // bins
// What is taken out is kept from this long before the attack. The rest is ringing.
#define LEAD_IN_SECONDS 0.008
#define LEAST_WINDOW 0.1f // dividing by less would only raise errors

struct pv_long_input {
    pv_plan plan;
    int size, kept; // in decimated samples: of the window, and of the decimated input
    pv_decimated *low;
    const float *fetched[PV_MOST_CHANNELS];
    int64_t first; // the decimated sample that they start with
    float *samples;

    // From an array.
    pv_fft *fft;
    const float *window;
    float *unwindow;
    int bins;
    int64_t position; // of the attack that is taken out, or PV_NO_ATTACK
    bool needs_study;
    float *taken[PV_MOST_CHANNELS];
    float *attack[PV_MOST_CHANNELS]; // a window's length, with its start in the middle
    pv_spectrum after[PV_MOST_CHANNELS], before;
    float *power_before[PV_MOST_CHANNELS], *power_after[PV_MOST_CHANNELS];

    pv_extrapolation *extrapolation; // live
};

static void prepare_for_attacks(pv_long_input *input, pv_arena *arena) {
    const int size = input->size;
    for (int c = 0; c < input->plan.channels; c++) {
        input->taken[c] = pv_bins_create(arena, size);
        input->power_before[c] = pv_bins_create(arena, size);
        input->power_after[c] = pv_bins_create(arena, size);
        input->attack[c] = PV_TAKE(arena, float, size);
        input->after[c] = pv_spectrum_create(arena, size);
    }
    input->before = pv_spectrum_create(arena, size);
    input->unwindow = PV_TAKE(arena, float, size);
    if (arena->failed)
        return;
    const float least = LEAST_WINDOW * input->window[size / 2];
    const double rate = input->plan.rate / input->plan.factor;
    for (int i = 0; i < size; i++)
        input->unwindow[i] = 1 / ((float)size * pv_maxf(input->window[i], least));
    pv_attack_split(input->unwindow, input->unwindow, size, size / 2.0 - LEAD_IN_SECONDS * rate,
                    rate);
}

pv_long_input *pv_long_input_create(pv_arena *arena, const pv_plan *plan, pv_fft *fft,
                                    const float *window, pv_extrapolation *extrapolation) {
    // An attack is studied with the window centred on it, when it comes in at the window's end.
    const int size = plan->long_size, kept = plan->live ? size : size * 3 / 2;
    pv_long_input *input = PV_TAKE(arena, pv_long_input, 1);
    if (!input)
        return NULL;
    *input = (pv_long_input){
        .plan = *plan,
        .size = size,
        .kept = kept,
        .low = pv_decimated_create(arena, plan->channels, plan->factor, kept),
        .samples = PV_TAKE(arena, float, size),
        .fft = fft,
        .window = window,
        .bins = plan->low_bins << plan->doublings,
        .position = PV_NO_ATTACK,
        .extrapolation = extrapolation,
    };
    if (!plan->live)
        prepare_for_attacks(input, arena);
    return input;
}

int pv_long_input_reach(const pv_plan *plan) {
    return (plan->long_size + PV_DECIMATED_REACH + 1) * plan->factor;
}

// The decimated sample at or before that place on the tape.
static int64_t low_sample(const pv_long_input *input, int64_t place) {
    return pv_step_at(place, input->plan.factor);
}

int pv_long_input_early(const pv_long_input *input, const pv_frame *frame) {
    return (int)(frame->centre & (input->plan.factor - 1));
}

bool pv_long_input_follow(pv_long_input *input, const pv_frame *frame) {
    const int64_t centre = low_sample(input, frame->centre), end = centre + input->size / 2;
    if (input->plan.live) {
        const int64_t known =
            low_sample(input, pv_extrapolation_horizon(frame)) - PV_DECIMATED_REACH;
        input->first = (known < end ? known : end) - input->kept;
        return false;
    }
    input->first = end - input->size;
    const int64_t last = frame->jumped ? PV_NO_ATTACK : input->position;
    // A reversed attack and the source's ending are stops, which add nothing.
    const bool cuts = low_sample(input, frame->attack) < end && !frame->attack_length;
    input->position = cuts ? frame->attack : PV_NO_ATTACK;
    input->needs_study = cuts && last != frame->attack;
    return last <= frame->centre;
}

const float *pv_long_input_taken(const pv_long_input *input, int head) {
    return input->taken[head];
}

void pv_long_input_doubt(pv_long_input *input) {
    input->needs_study = input->position != PV_NO_ATTACK;
}

void pv_long_input_fetch(pv_long_input *input, const pv_frame *frame, int channel) {
    input->fetched[channel] =
        pv_decimated_read(input->low, frame->tape, channel, input->first, frame->jumped);
}

PV_LOCAL_KERNEL(compare, (float *taken, const float *before, const float *after, int bins),
                (taken, before, after, bins)) {
    const float per_doubling = 1 / log2f(FULL_RISE / SOME_RISE);
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float rise = pv_mean_around(after + k, AROUND) /
                           (SOME_RISE * pv_mean_around(before + k, AROUND) + PV_TINY);
        taken[k] = pv_clampf(per_doubling * pv_log2(pv_clampf(rise, 1, FULL_RISE)), 0, 1);
    }
}

static const float *around_attack(const pv_long_input *input, int channel) {
    return input->fetched[channel] +
           (low_sample(input, input->position) - input->size / 2 - input->first);
}

// Cut in the middle, a partial that sounds on has the same power in both halves.
static void study_half(pv_long_input *input, int head, int channel, bool is_after) {
    const float *samples = around_attack(input, channel);
    const pv_spectrum half = is_after ? input->after[channel] : input->before;
    pv_attack_split(input->samples, samples, input->size, input->size / 2.0,
                    input->plan.rate / input->plan.factor);
    if (!is_after)
        pv_add_scaled(input->samples, samples, -1, input->size);
    pv_fft_forward(input->fft, input->samples, input->window, half);
    (channel == head ? pv_power : pv_add_power)(
        (is_after ? input->power_after : input->power_before)[head], half, input->bins);
}

void pv_long_input_study_after(pv_long_input *input, int head, int channel) {
    if (input->needs_study)
        study_half(input, head, channel, true);
}

void pv_long_input_study_before(pv_long_input *input, int head, int channel) {
    if (input->needs_study)
        study_half(input, head, channel, false);
}

void pv_long_input_extract(pv_long_input *input, int head, int channel) {
    if (!input->needs_study)
        return;
    if (channel == head)
        compare(input->taken[head], input->power_before[head], input->power_after[head],
                input->bins);
    const pv_spectrum after = input->after[channel];
    pv_weigh(after, after, input->taken[head], input->size / 2 + 1);
    pv_multiply(input->attack[channel], pv_fft_inverse(input->fft, after), input->unwindow,
                input->size);
}

static const float *without_attack(pv_long_input *input, int channel) {
    const int size = input->size;
    if (input->position == PV_NO_ATTACK)
        return input->fetched[channel];
    const int start = (int)(around_attack(input, channel) - input->fetched[channel]);
    pv_copy(input->samples, input->fetched[channel], size);
    pv_add_scaled(input->samples + start, input->attack[channel], -1, size - start);
    return input->samples;
}

static const float *with_extrapolation(pv_long_input *input, const pv_frame *frame, int channel) {
    const int64_t first = low_sample(input, frame->centre) - input->size / 2;
    const int missing = (int)(first - input->first), known = input->size - missing;
    if (!missing)
        return input->fetched[channel];
    pv_copy(input->samples, input->fetched[channel] + missing, known);
    pv_extrapolation_fill_long(input->extrapolation, channel, first, known, input->samples);
    return input->samples;
}

const float *pv_long_input_read(pv_long_input *input, const pv_frame *frame, int channel) {
    return input->plan.live ? with_extrapolation(input, frame, channel)
                            : without_attack(input, channel);
}
