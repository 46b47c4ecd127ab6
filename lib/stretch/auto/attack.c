#include "stretch/auto/attack.h"

#include "dsp/fade.h"
#include "dsp/vector.h"
#include "dsp/window.h"

// An attack takes over a bin by raising its power this much. A brief window also tells hits apart
// in a roll; it cannot resolve partials, whose beats make it need more, and fail it low down.
#define TAKEOVER 2.0f
#define BRIEF_TAKEOVER 5.0f
enum { BRIEF = 4, LOWEST_BRIEF_BIN = 7 }; // times shorter than the main window
#define CUT_SECONDS 0.006f                // the fade
#define MARGIN_SECONDS 0.0007 // between its end and the attack, whose place is not exact
#define LINGER_SECONDS 0.04

pv_attack *pv_attack_create(pv_arena *arena, const pv_plan *plan) {
    pv_attack *attack = PV_TAKE(arena, pv_attack, 1);
    if (!attack)
        return NULL;
    const int size = plan->size;
    *attack = (pv_attack){
        .plan = *plan,
        .coming = pv_bins_create(arena, size),
        .passed = pv_bins_create(arena, size),
        .fft = pv_fft_create(arena, size),
        .brief_fft = pv_fft_create(arena, size / BRIEF),
        .window = pv_hann_create(arena, size),
        .brief_window = pv_hann_create(arena, size / BRIEF),
        .samples = PV_TAKE(arena, float, size),
        .power_before = pv_bins_create(arena, size),
        .power_during = pv_bins_create(arena, size),
        .scratch = pv_spectrum_create(arena, size),
    };
    for (int c = 0; c < plan->channels; c++)
        attack->after[c] = pv_spectrum_create(arena, size);
    return attack;
}

static void measure(pv_attack *attack, const pv_frame *frame, int size, int64_t end, float *power) {
    const bool brief = size < attack->plan.size;
    for (int c = 0; c < attack->plan.channels; c++) {
        pv_tape_read(frame->tape, c, end - size, size, attack->samples);
        pv_fft_forward(brief ? attack->brief_fft : attack->fft, attack->samples,
                       brief ? attack->brief_window : attack->window, attack->scratch);
        (c ? pv_add_power : pv_power)(power, attack->scratch, size / 2 + 1);
    }
}

PV_LOCAL_KERNEL(compare,
                (float *rises, const float *before, const float *during, float factor, int bins),
                (rises, before, during, factor, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++)
        rises[k] = during[k - 1] + during[k] + during[k + 1] >
                           factor * (before[k - 1] + before[k] + before[k + 1])
                       ? 1.0f
                       : 0.0f;
}

// One window ends at the attack; the other has it just before its middle. Reversed, they are
// mirrored.
static void find_rises(pv_attack *attack, const pv_frame *frame, int size, float factor,
                       float *rises) {
    const int64_t edge = frame->attack + frame->attack_length;
    const int64_t end = edge + size * (frame->attack_length ? 3 : 5) / 8;
    measure(attack, frame, size, frame->attack_length ? edge + size : edge, attack->power_before);
    measure(attack, frame, size, end < frame->known ? end : frame->known, attack->power_during);
    compare(rises, attack->power_before, attack->power_during, factor, size / 2 + 1);
}

static void study(pv_attack *attack, const pv_frame *frame) {
    float *brief_rises = attack->samples;
    attack->position = frame->attack;
    if (frame->attack_is_ending) {
        pv_fill(attack->coming, 1, attack->plan.bins);
        return;
    }
    find_rises(attack, frame, attack->plan.size, TAKEOVER, attack->coming);
    find_rises(attack, frame, attack->plan.size / BRIEF, BRIEF_TAKEOVER, brief_rises);
    for (int k = LOWEST_BRIEF_BIN * BRIEF; k < attack->plan.bins; k++)
        attack->coming[k] = pv_maxf(attack->coming[k], brief_rises[(k + BRIEF / 2) / BRIEF]);
}

static void pass(pv_attack *attack, pv_spectrum rotation) {
    float *taken = attack->coming;
    attack->coming = attack->passed;
    attack->passed = taken;
    attack->passed_position = attack->position;
    for (int k = 0; k < attack->plan.bins; k++) {
        rotation.re[k] = taken[k] > 0 ? 1 : rotation.re[k];
        rotation.im[k] = taken[k] > 0 ? 0 : rotation.im[k];
    }
}

void pv_attack_follow(pv_attack *attack, const pv_frame *frame, int reach, pv_spectrum rotation) {
    const pv_plan *plan = &attack->plan;
    if (frame->jumped)
        attack->position = attack->passed_position = PV_NO_ATTACK;
    if (attack->position != PV_NO_ATTACK && attack->position != frame->attack) {
        if (attack->position <= frame->centre)
            pass(attack, rotation);
        attack->position = PV_NO_ATTACK;
    }
    attack->cuts = false;
    if (frame->attack == PV_NO_ATTACK)
        return;
    // Live, more of the attack is there to study with each frame.
    const bool improves =
        plan->live && frame->attack + plan->size * 5 / 8 > frame->known - plan->hop;
    if (frame->attack - frame->centre < reach && (attack->position == PV_NO_ATTACK || improves))
        study(attack, frame);
    attack->cuts = frame->attack - frame->centre < plan->shift + plan->size / 2;
}

PV_LOCAL_KERNEL(split, (float *before, float *after, float cut, float per_sample, int n),
                (before, after, cut, per_sample, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++) {
        after[i] = before[i] * pv_fade(1 + ((float)i - cut) * per_sample);
        before[i] -= after[i];
    }
}

void pv_attack_cut(pv_attack *attack, const pv_frame *frame, int channel, float *window) {
    const pv_plan *plan = &attack->plan;
    if (!attack->cuts)
        return;
    const int at = (int)(frame->attack - frame->centre) - plan->shift + plan->size / 2;
    split(window, attack->samples, (float)(at - MARGIN_SECONDS * plan->rate),
          (float)(1 / (CUT_SECONDS * plan->rate)), plan->size);
    pv_fft_forward(attack->fft, attack->samples, attack->window, attack->after[channel]);
}

float pv_attack_lingering(const pv_attack *attack, const pv_frame *frame) {
    if (attack->passed_position == PV_NO_ATTACK)
        return 0;
    const double age = (double)(frame->centre - attack->passed_position) / attack->plan.rate;
    return pv_fade((float)(2 - 2 * age / LINGER_SECONDS));
}

PV_LOCAL_KERNEL(add_after,
                (pv_spectrum to, pv_spectrum after, pv_spectrum turn, const float *taken,
                 float gain, int bins),
                (to, after, turn, taken, gain, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float re = turn.re[k] + taken[k] * (gain - turn.re[k]),
                    im = turn.im[k] * (1 - taken[k]);
        to.re[k] += after.re[k] * re - after.im[k] * im;
        to.im[k] += after.re[k] * im + after.im[k] * re;
    }
}

void pv_attack_add(const pv_attack *attack, int channel, pv_spectrum turn, float gain,
                   pv_spectrum output) {
    if (attack->cuts)
        add_after(output, attack->after[channel], turn, attack->coming, gain, attack->plan.bins);
}
