#include "stretch/auto/transients/separation.h"

#include "dsp/fade.h"
#include "dsp/vector.h"
#include "dsp/window.h"

// An attack takes over a bin by raising its power this much. A brief window also tells hits apart
// in a roll; it cannot resolve partials, whose beats make it need more, and fail it low down.
#define TAKEOVER 2.0f
#define BRIEF_TAKEOVER 5.0f
enum { BRIEF = 4, LOWEST_BRIEF_BIN = 7 }; // times shorter than the main window
#define CUT_SECONDS 0.012f                // the fade
#define MARGIN_SECONDS 0.0007 // between its end and the attack, whose place is not exact
#define LINGER_SECONDS 0.04
#define ROLL_SECONDS 0.075 // between strokes

pv_attack *pv_attack_create(pv_arena *arena, const pv_plan *plan) {
    pv_attack *attack = PV_TAKE(arena, pv_attack, 1);
    if (!attack)
        return NULL;
    const int size = plan->size;
    *attack = (pv_attack){
        .plan = *plan,
        .fft = pv_fft_create(arena, size),
        .brief_fft = pv_fft_create(arena, size / BRIEF),
        .window = pv_hann_create(arena, size),
        .brief_window = pv_hann_create(arena, size / BRIEF),
        .samples = PV_TAKE(arena, float, size),
        .power_before = pv_bins_create(arena, size),
        .power_during = pv_bins_create(arena, size),
        .scratch = pv_spectrum_create(arena, size),
    };
    for (int c = 0; c < plan->channels; c++) {
        attack->coming[c] = pv_bins_create(arena, size);
        attack->passed[c] = pv_bins_create(arena, size);
        attack->after[c] = pv_spectrum_create(arena, size);
    }
    return attack;
}

static void measure(pv_attack *attack, const pv_frame *frame, const pv_groups *groups, int head,
                    int size, int64_t end, float *power) {
    const bool brief = size < attack->plan.size;
    PV_EACH_OF_GROUP (c, groups, head) {
        pv_tape_read(frame->tape, c, end - size, size, attack->samples);
        pv_fft_forward(brief ? attack->brief_fft : attack->fft, attack->samples,
                       brief ? attack->brief_window : attack->window, attack->scratch);
        (c == head ? pv_power : pv_add_power)(power, attack->scratch, size / 2 + 1);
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
static void find_rises(pv_attack *attack, const pv_frame *frame, const pv_groups *groups, int head,
                       int size, float factor, float *rises) {
    const int64_t edge = frame->attack + frame->attack_length;
    const int64_t end = edge + size * (frame->attack_length ? 3 : 5) / 8;
    measure(attack, frame, groups, head, size, frame->attack_length ? edge + size : edge,
            attack->power_before);
    measure(attack, frame, groups, head, size, end < frame->known ? end : frame->known,
            attack->power_during);
    compare(rises, attack->power_before, attack->power_during, factor, size / 2 + 1);
}

void pv_attack_study(pv_attack *attack, const pv_frame *frame, const pv_groups *groups, int head) {
    const pv_plan *plan = &attack->plan;
    float *coming = attack->coming[head], *brief_rises = attack->samples;
    if (frame->attack_is_ending) {
        pv_fill(coming, 1, plan->bins);
        return;
    }
    find_rises(attack, frame, groups, head, plan->size, TAKEOVER, coming);
    find_rises(attack, frame, groups, head, plan->size / BRIEF, BRIEF_TAKEOVER, brief_rises);
    for (int k = LOWEST_BRIEF_BIN * BRIEF; k < plan->bins; k++)
        coming[k] = pv_maxf(coming[k], brief_rises[(k + BRIEF / 2) / BRIEF]);
}

static void pass(pv_attack *attack) {
    attack->passed_position = attack->position;
    for (int c = 0; c < attack->plan.channels; c++) {
        float *taken = attack->coming[c];
        attack->coming[c] = attack->passed[c];
        attack->passed[c] = taken;
    }
}

void pv_attack_follow(pv_attack *attack, const pv_frame *frame) {
    const pv_plan *plan = &attack->plan;
    if (frame->jumped)
        attack->position = attack->passed_position = PV_NO_ATTACK;
    attack->just_passed = attack->position != frame->attack && attack->position <= frame->centre;
    if (attack->just_passed)
        pass(attack);
    // Live, more of the attack is there to study with each frame.
    const bool improves = plan->live && frame->attack != PV_NO_ATTACK &&
                          frame->attack + plan->size * 5 / 8 > frame->known - frame->hop;
    attack->cuts = frame->attack < frame->centre + plan->size / 2;
    attack->needs_study = attack->cuts && (attack->position != frame->attack || improves);
    attack->ends = attack->cuts ? frame->attack_is_ending : attack->ends && attack->just_passed;
    attack->position = attack->cuts ? frame->attack : PV_NO_ATTACK;
}

PV_LOCAL_KERNEL(keep_after,
                (float *after, const float *samples, float cut, float per_sample, int n),
                (after, samples, cut, per_sample, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++)
        after[i] = samples[i] * pv_fade(1 + ((float)i - cut) * per_sample);
}

void pv_attack_split(float *after, const float *samples, int count, double at, double rate) {
    keep_after(after, samples, (float)(at - MARGIN_SECONDS * rate),
               (float)(1 / (CUT_SECONDS * rate)), count);
}

void pv_attack_cut(pv_attack *attack, const pv_frame *frame, int head, int channel,
                   const float *samples, pv_spectrum spectrum, int bins) {
    const pv_plan *plan = &attack->plan;
    const pv_spectrum after = attack->after[channel];
    pv_attack_split(attack->samples, samples, plan->size,
                    (double)(frame->attack - frame->centre) + plan->size / 2.0, plan->rate);
    pv_fft_forward_low(attack->fft, attack->samples, attack->window, after, bins);
    pv_weigh(after, after, attack->coming[head], bins);
    pv_add_scaled(spectrum.re, after.re, -1, bins);
    pv_add_scaled(spectrum.im, after.im, -1, bins);
}

bool pv_attack_is_within(const pv_attack *attack, const pv_frame *frame, int reach) {
    return attack->just_passed || frame->attack < frame->centre + frame->next_lead + reach ||
           (attack->passed_position != PV_NO_ATTACK &&
            attack->passed_position > frame->centre - frame->hop - reach);
}

bool pv_attack_is_in_a_roll(const pv_attack *attack, const pv_frame *frame) {
    return attack->passed_position != PV_NO_ATTACK &&
           frame->attack < attack->passed_position + (int64_t)(ROLL_SECONDS * attack->plan.rate);
}

float pv_attack_lingering(const pv_attack *attack, const pv_frame *frame) {
    if (attack->passed_position == PV_NO_ATTACK)
        return 0;
    const double age = (double)(frame->centre - attack->passed_position) / attack->plan.rate;
    return pv_fade((float)(2 - 2 * age / LINGER_SECONDS));
}

PV_KERNEL(pv_attack_take_over, (pv_spectrum rotation, const float *taken, int bins),
          (rotation, taken, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float re = rotation.re[k], im = rotation.im[k], share = pv_clampf(taken[k], 0, 1);
        const float new_re = re + share * (1 - re), new_im = im - share * im;
        const float scale = 1 / pv_sqrt(new_re * new_re + new_im * new_im + PV_TINY);
        const float gain = share > 0 ? scale : 1; // an untouched bin keeps its every bit
        rotation.re[k] = gain * new_re;
        rotation.im[k] = gain * new_im;
    }
}
