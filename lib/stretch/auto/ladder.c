#include "stretch/auto/ladder.h"

#include "analysis/maxima.h"
#include "dsp/numbers.h"
#include "dsp/reframe.h"
#include "dsp/vector.h"
#include "stretch/auto/attack.h"
#include "stretch/auto/lock.h"
#include "stretch/spectral/vocoder.h"

// Two partials that the longest window only just parts are one hill at the top of each beat. Its
// hills are found in the mean power over this much of the source, where they stay two.
#define HILL_SECONDS 0.032f

// One array a channel, of which `power`, `rotation` and `chosen` are used by heads only.
typedef struct {
    pv_spectrum now[PV_MOST_CHANNELS], last[PV_MOST_CHANNELS];
    pv_spectrum rotation[PV_MOST_CHANNELS];
    float *power[PV_MOST_CHANNELS];
    float *chosen[PV_MOST_CHANNELS]; // the choice, by this rung's bins
    pv_shifter hop;
    pv_spectrum scratch;
} rung;

struct pv_ladder {
    pv_plan plan;
    pv_fft *fft;
    const float *window;
    rung rungs[1 + PV_MOST_RUNGS]; // of the first, the main window's, only `chosen` and `scratch`
    rung *top;
    float *mean_power[PV_MOST_CHANNELS];
    pv_shifter centring;
    pv_halver halver;
    pv_lock lock;
};

// A rung has bins to spare, for the one below to be made from.
static int bins_on(int index, int bins) {
    return (bins << index) + PV_HALVING_REACH * ((1 << index) - 1);
}

pv_ladder *pv_ladder_create(pv_arena *arena, const pv_plan *plan, pv_fft *fft,
                            const float *window) {
    const int most = bins_on(plan->rungs, plan->low_bins);
    const int room = pv_max(plan->long_size, 2 * most);
    pv_ladder *ladder = PV_TAKE(arena, pv_ladder, 1);
    if (!ladder)
        return NULL;
    *ladder = (pv_ladder){
        .plan = *plan,
        .fft = fft,
        .window = window,
        .top = ladder->rungs + plan->rungs,
        .centring = pv_shifter_create(arena, plan->size << plan->rungs, most),
        .halver = pv_halver_create(arena, most / 2),
        .lock = pv_lock_create(arena, 2 * most, most),
    };
    for (int i = 0; i <= plan->rungs; i++) {
        rung *r = ladder->rungs + i;
        const int bins = bins_on(i, plan->low_bins), size = r == ladder->top ? room : 2 * bins;
        r->scratch = pv_spectrum_create(arena, 2 * bins);
        for (int c = 0; c < plan->channels; c++)
            r->chosen[c] = pv_bins_create(arena, 2 * bins);
        if (i == 0)
            continue;
        r->hop = pv_shifter_create(arena, plan->size << i, bins);
        for (int c = 0; c < plan->channels; c++) {
            r->now[c] = pv_spectrum_create(arena, size);
            r->last[c] = pv_spectrum_create(arena, size);
            r->rotation[c] = pv_spectrum_create(arena, 2 * bins);
            r->power[c] = pv_bins_create(arena, 2 * bins);
        }
    }
    for (int c = 0; c < plan->channels; c++)
        ladder->mean_power[c] = pv_bins_create(arena, 2 * most);
    return ladder;
}

void pv_ladder_analyse(pv_ladder *ladder, int channel, const float *samples, int early, int bins) {
    for (int i = ladder->plan.rungs; i > 0; i--) {
        rung *r = ladder->rungs + i;
        const pv_spectrum now = r->last[channel];
        r->last[channel] = r->now[channel];
        r->now[channel] = now;
        if (r != ladder->top) {
            pv_halve(&ladder->halver, now, r[1].now[channel], bins_on(i, bins));
            continue;
        }
        pv_fft_forward_low(ladder->fft, samples, ladder->window, now, bins_on(i, bins));
        if (early)
            pv_rotate(now, now, pv_shifter_by(&ladder->centring, early), bins_on(i, bins));
    }
}

void pv_ladder_listen(pv_ladder *ladder, const pv_families *families, int head, int bins,
                      float seconds) {
    const pv_plan *plan = &ladder->plan;
    for (int i = 1; i <= plan->rungs; i++) {
        const rung *r = ladder->rungs + i;
        PV_EACH_OF_FAMILY (c, families, head)
            (c == head ? pv_power : pv_add_power)(r->power[head], r->now[c], bins_on(i, bins));
    }
    pv_approach(ladder->mean_power[head], ladder->top->power[head],
                pv_minf(1, seconds / HILL_SECONDS), bins_on(plan->rungs, bins));
}

const float *pv_ladder_power(const pv_ladder *ladder, int head, int index) {
    return ladder->rungs[index].power[head];
}

// votes = last * conj(now) * hop * rotation. With `adds`, the votes hold other channels' products.
PV_INLINE void vote_with(pv_spectrum votes, pv_spectrum last, pv_spectrum now, pv_spectrum hop,
                         pv_spectrum rotation, int bins, bool adds) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float slip_re =
            last.re[k] * now.re[k] + last.im[k] * now.im[k] + (adds ? votes.re[k] : 0);
        const float slip_im =
            last.im[k] * now.re[k] - last.re[k] * now.im[k] + (adds ? votes.im[k] : 0);
        const float re = hop.re[k] * rotation.re[k] - hop.im[k] * rotation.im[k];
        const float im = hop.re[k] * rotation.im[k] + hop.im[k] * rotation.re[k];
        votes.re[k] = slip_re * re - slip_im * im;
        votes.im[k] = slip_re * im + slip_im * re;
    }
}

PV_LOCAL_KERNEL(vote,
                (pv_spectrum votes, const rung *r, int head, pv_spectrum hop, int bins, bool adds),
                (votes, r, head, hop, bins, adds)) {
    if (adds)
        vote_with(votes, r->last[head], r->now[head], hop, r->rotation[head], bins, true);
    else
        vote_with(votes, r->last[head], r->now[head], hop, r->rotation[head], bins, false);
}

// Summed over a hill, the votes are the product of the two frames' sound where they overlap.
void pv_ladder_turn(pv_ladder *ladder, const pv_frame *frame, const pv_families *families, int head,
                    int index, int bins) {
    rung *r = ladder->rungs + index;
    pv_lock *lock = &ladder->lock;
    const int count = lock->bins = bins_on(index, bins), second = families->next[head];
    PV_EACH_OF_FAMILY (c, families, second)
        (c == second ? pv_cross : pv_add_cross)(lock->votes, r->last[c], r->now[c], count);
    vote(lock->votes, r, head, pv_shifter_by(&r->hop, frame->hop), count, second >= 0);
    lock->hills = pv_number_hills(r == ladder->top ? ladder->mean_power[head] : r->power[head],
                                  count, lock->hill);
    pv_lock_count(lock);
    pv_spread_over_hills(r->rotation[head], lock->of_hills, lock->hill, count);
}

// Each bin of `from` to two of `to`. Leaning down and up by turns keeps the rungs centred.
PV_LOCAL_KERNEL(widen, (float *to, const float *from, int index, int bins),
                (to, from, index, bins)) {
    to -= index % 2;
#pragma omp simd
    for (long k = 0; k < bins_on(index, bins) / 2 + index % 2; k++)
        to[2 * k] = to[2 * k + 1] = from[k];
}

void pv_ladder_choose(pv_ladder *ladder, int head, const float *choice, int bins) {
    float *chosen = ladder->rungs->chosen[head];
    pv_copy(chosen, choice, bins);
    pv_zero(chosen + bins, PV_HALVING_REACH);
    for (int i = 1; i <= ladder->plan.rungs; i++)
        widen(ladder->rungs[i].chosen[head], ladder->rungs[i - 1].chosen[head], i, bins);
}

// Leaves `change` as it is where a longer rung than `index` is chosen.
PV_LOCAL_KERNEL(find_change,
                (pv_spectrum change, pv_spectrum x, pv_spectrum rotation, const float *chosen,
                 float index, int bins),
                (change, x, rotation, chosen, index, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float less_one = rotation.re[k] - 1, re = change.re[k], im = change.im[k];
        const float own_re = x.re[k] * less_one - x.im[k] * rotation.im[k];
        const float own_im = x.re[k] * rotation.im[k] + x.im[k] * less_one;
        change.re[k] = chosen[k] > index ? re : own_re;
        change.im[k] = chosen[k] > index ? im : own_im;
    }
}

PV_LOCAL_KERNEL(add_chosen, (pv_spectrum to, pv_spectrum change, const float *chosen, int bins),
                (to, change, chosen, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float share = pv_minf(chosen[k], 1);
        to.re[k] += share * change.re[k];
        to.im[k] += share * change.im[k];
    }
}

void pv_ladder_apply(pv_ladder *ladder, int head, int channel, pv_spectrum spectrum, int bins) {
    for (int i = ladder->plan.rungs; i > 0; i--) {
        const rung *r = ladder->rungs + i;
        find_change(r->scratch, r->now[channel], r->rotation[head], r->chosen[head], (float)i,
                    bins_on(i, bins));
        pv_halve(&ladder->halver, r[-1].scratch, r->scratch, bins_on(i - 1, bins));
    }
    add_chosen(spectrum, ladder->rungs->scratch, ladder->rungs->chosen[head], bins);
}

// `turn`, times `own` where the rung `index` is chosen.
PV_LOCAL_KERNEL(add_own_turn,
                (pv_spectrum to, pv_spectrum turn, pv_spectrum own, const float *chosen,
                 float index, int bins),
                (to, turn, own, chosen, index, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float own_re = own.re[k], own_im = own.im[k], re = turn.re[k], im = turn.im[k];
        const float c = chosen[k] == index ? own_re : 1, s = chosen[k] == index ? own_im : 0;
        to.re[k] = re * c - im * s;
        to.im[k] = re * s + im * c;
    }
}

PV_LOCAL_KERNEL(narrow, (pv_spectrum to, pv_spectrum from, int bins), (to, from, bins)) {
#pragma omp simd
    for (long k = 0; k < bins; k++) {
        to.re[k] = from.re[2 * k];
        to.im[k] = from.im[2 * k];
    }
}

static void pass_down(pv_ladder *ladder, int head, int bins) {
    for (int i = ladder->plan.rungs - 1; i > 0; i--)
        narrow(ladder->rungs[i].rotation[head], ladder->rungs[i + 1].rotation[head],
               bins_on(i, bins));
}

void pv_ladder_agree(pv_ladder *ladder, int head, pv_spectrum turn, pv_spectrum rotation,
                     int bins) {
    for (int i = 1; i <= ladder->plan.rungs; i++) {
        const rung *r = ladder->rungs + i;
        widen(r->scratch.re, turn.re, i, bins);
        widen(r->scratch.im, turn.im, i, bins);
        turn = r->rotation[head];
        add_own_turn(turn, r->scratch, turn, r->chosen[head], (float)i, bins_on(i, bins));
    }
    pass_down(ladder, head, bins);
    narrow(rotation, ladder->rungs[1].rotation[head], bins);
}

void pv_ladder_reset(pv_ladder *ladder, const pv_frame *frame, int head, const float *taken) {
    const pv_plan *plan = &ladder->plan;
    const pv_spectrum rotation = ladder->top->rotation[head];
    const int bins = bins_on(plan->rungs, plan->low_bins);
    if (taken)
        pv_attack_take_over(rotation, taken, plan->low_bins << plan->rungs);
    if (pv_return_to_source(plan, frame, rotation, bins) || taken)
        pass_down(ladder, head, plan->low_bins);
}

void pv_ladder_inherit(pv_ladder *ladder, int head, int old_head) {
    for (int i = 1; i <= ladder->plan.rungs; i++)
        pv_spectrum_copy(ladder->rungs[i].rotation[head], ladder->rungs[i].rotation[old_head],
                         bins_on(i, ladder->plan.low_bins));
}
