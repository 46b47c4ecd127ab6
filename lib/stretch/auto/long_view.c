#include "stretch/auto/long_view.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/auto/attack.h"
#include "stretch/auto/low_tape.h"

// An attack starts to take over a bin by raising the power around it by the first factor, and has
// all of it from the second.
#define SOME_RISE 1.7f
#define FULL_RISE 6.5f
enum { AROUND = 5 }; // bins
// What is taken out is kept from this long before the attack. The rest is ringing.
#define LEAD_IN_SECONDS 0.008
#define LEAST_WINDOW 0.1f // dividing by less would only raise errors

struct pv_long_view {
    pv_plan plan;
    int size, kept; // in low samples: of the window, and of the low tape
    pv_low_tape *low;
    const float *fetched[PV_MOST_CHANNELS];
    int64_t first; // the low sample that they start with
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

    pv_forecast *forecast; // live
};

static void prepare_for_attacks(pv_long_view *view, pv_arena *arena) {
    const int size = view->size;
    for (int c = 0; c < view->plan.channels; c++) {
        view->taken[c] = pv_bins_create(arena, size);
        view->power_before[c] = pv_bins_create(arena, size);
        view->power_after[c] = pv_bins_create(arena, size);
        view->attack[c] = PV_TAKE(arena, float, size);
        view->after[c] = pv_spectrum_create(arena, size);
    }
    view->before = pv_spectrum_create(arena, size);
    view->unwindow = PV_TAKE(arena, float, size);
    if (arena->failed)
        return;
    const float least = LEAST_WINDOW * view->window[size / 2];
    const double rate = view->plan.rate / view->plan.factor;
    for (int i = 0; i < size; i++)
        view->unwindow[i] = 1 / ((float)size * pv_maxf(view->window[i], least));
    pv_attack_split(view->unwindow, view->unwindow, size, size / 2.0 - LEAD_IN_SECONDS * rate,
                    rate);
}

pv_long_view *pv_long_view_create(pv_arena *arena, const pv_plan *plan, pv_fft *fft,
                                  const float *window, pv_forecast *forecast) {
    // An attack is studied with the window centred on it, when it comes in at the window's end.
    const int size = plan->long_size, kept = plan->live ? size : size * 3 / 2;
    pv_long_view *view = PV_TAKE(arena, pv_long_view, 1);
    if (!view)
        return NULL;
    *view = (pv_long_view){
        .plan = *plan,
        .size = size,
        .kept = kept,
        .low = pv_low_tape_create(arena, plan->channels, plan->factor, kept),
        .samples = PV_TAKE(arena, float, size),
        .fft = fft,
        .window = window,
        .bins = plan->low_bins << plan->rungs,
        .position = PV_NO_ATTACK,
        .forecast = forecast,
    };
    if (!plan->live)
        prepare_for_attacks(view, arena);
    return view;
}

int pv_long_view_reach(const pv_plan *plan) {
    return (plan->long_size + PV_LOW_TAPE_REACH + 1) * plan->factor;
}

// The low sample at or before that place on the tape.
static int64_t low_sample(const pv_long_view *view, int64_t place) {
    return pv_step_at(place, view->plan.factor);
}

int pv_long_view_early(const pv_long_view *view, const pv_frame *frame) {
    return (int)(frame->centre & (view->plan.factor - 1));
}

bool pv_long_view_follow(pv_long_view *view, const pv_frame *frame) {
    const int64_t centre = low_sample(view, frame->centre), end = centre + view->size / 2;
    if (view->plan.live) {
        const int64_t known = low_sample(view, pv_forecast_horizon(frame)) - PV_LOW_TAPE_REACH;
        view->first = (known < end ? known : end) - view->kept;
        return false;
    }
    view->first = end - view->size;
    const int64_t last = frame->jumped ? PV_NO_ATTACK : view->position;
    // A reversed attack and the source's ending are stops, which add nothing.
    const bool cuts = low_sample(view, frame->attack) < end && !frame->attack_length;
    view->position = cuts ? frame->attack : PV_NO_ATTACK;
    view->needs_study = cuts && last != frame->attack;
    return last <= frame->centre;
}

const float *pv_long_view_taken(const pv_long_view *view, int head) {
    return view->taken[head];
}

void pv_long_view_doubt(pv_long_view *view) {
    view->needs_study = view->position != PV_NO_ATTACK;
}

void pv_long_view_fetch(pv_long_view *view, const pv_frame *frame, int channel) {
    view->fetched[channel] =
        pv_low_tape_read(view->low, frame->tape, channel, view->first, frame->jumped);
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

static const float *around_attack(const pv_long_view *view, int channel) {
    return view->fetched[channel] +
           (low_sample(view, view->position) - view->size / 2 - view->first);
}

// Cut in the middle, a partial that sounds on has the same power in both halves.
static void study_half(pv_long_view *view, int head, int channel, bool is_after) {
    const float *samples = around_attack(view, channel);
    const pv_spectrum half = is_after ? view->after[channel] : view->before;
    pv_attack_split(view->samples, samples, view->size, view->size / 2.0,
                    view->plan.rate / view->plan.factor);
    if (!is_after)
        pv_add_scaled(view->samples, samples, -1, view->size);
    pv_fft_forward(view->fft, view->samples, view->window, half);
    (channel == head ? pv_power : pv_add_power)(
        (is_after ? view->power_after : view->power_before)[head], half, view->bins);
}

void pv_long_view_study_after(pv_long_view *view, int head, int channel) {
    if (view->needs_study)
        study_half(view, head, channel, true);
}

void pv_long_view_study_before(pv_long_view *view, int head, int channel) {
    if (view->needs_study)
        study_half(view, head, channel, false);
}

void pv_long_view_extract(pv_long_view *view, int head, int channel) {
    if (!view->needs_study)
        return;
    if (channel == head)
        compare(view->taken[head], view->power_before[head], view->power_after[head], view->bins);
    const pv_spectrum after = view->after[channel];
    pv_weigh(after, after, view->taken[head], view->size / 2 + 1);
    pv_multiply(view->attack[channel], pv_fft_inverse(view->fft, after), view->unwindow,
                view->size);
}

static const float *without_attack(pv_long_view *view, int channel) {
    const int size = view->size;
    if (view->position == PV_NO_ATTACK)
        return view->fetched[channel];
    const int start = (int)(around_attack(view, channel) - view->fetched[channel]);
    pv_copy(view->samples, view->fetched[channel], size);
    pv_add_scaled(view->samples + start, view->attack[channel], -1, size - start);
    return view->samples;
}

static const float *with_forecast(pv_long_view *view, const pv_frame *frame, int channel) {
    const int64_t first = low_sample(view, frame->centre) - view->size / 2;
    const int missing = (int)(first - view->first), known = view->size - missing;
    if (!missing)
        return view->fetched[channel];
    pv_copy(view->samples, view->fetched[channel] + missing, known);
    pv_forecast_fill_long(view->forecast, channel, first, known, view->samples);
    return view->samples;
}

const float *pv_long_view_read(pv_long_view *view, const pv_frame *frame, int channel) {
    return view->plan.live ? with_forecast(view, frame, channel) : without_attack(view, channel);
}
