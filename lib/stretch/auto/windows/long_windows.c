#include "stretch/auto/windows/long_windows.h"

#include "analysis/maxima.h"
#include "dsp/numbers.h"
#include "dsp/reframe.h"
#include "dsp/vector.h"
#include "stretch/auto/phase/advance.h"
#include "stretch/auto/transients/separation.h"
#include "stretch/spectral/vocoder.h"

// Two partials that the longest window only just parts are one region at the top of each beat. Its
// regions are found in the mean power over this much of the source, where they stay two.
#define REGION_SECONDS 0.032f

// One array a channel, of which `power`, `rotation` and `chosen` are used by heads only.
typedef struct {
    pv_spectrum now[PV_MOST_CHANNELS], last[PV_MOST_CHANNELS];
    pv_spectrum rotation[PV_MOST_CHANNELS];
    float *power[PV_MOST_CHANNELS];
    float *chosen[PV_MOST_CHANNELS]; // the choice, by this level's bins
    int used[PV_MOST_CHANNELS];      // main bins, up to a little past the last where it is chosen
    pv_shifter hop;
    pv_spectrum scratch;
} level;

struct pv_long_windows {
    pv_plan plan;
    pv_fft *fft;
    const float *window;
    level levels[1 + PV_MOST_DOUBLINGS]; // of the first, only `chosen` and `scratch`
    level *top;
    float *mean_power[PV_MOST_CHANNELS];
    pv_shifter centring;
    pv_halver halver;
    pv_lock lock;
};

// A level has bins to spare, for the one below to be made from.
static int bins_on(int index, int bins) {
    return (bins << index) + PV_HALVING_REACH * ((1 << index) - 1);
}

pv_long_windows *pv_long_windows_create(pv_arena *arena, const pv_plan *plan, pv_fft *fft,
                                        const float *window) {
    const int most = bins_on(plan->doublings, plan->low_bins);
    const int room = pv_max(plan->long_size, 2 * most);
    pv_long_windows *windows = PV_TAKE(arena, pv_long_windows, 1);
    if (!windows)
        return NULL;
    *windows = (pv_long_windows){
        .plan = *plan,
        .fft = fft,
        .window = window,
        .top = windows->levels + plan->doublings,
        .centring = pv_shifter_create(arena, plan->size << plan->doublings, most),
        .halver = pv_halver_create(arena, most / 2),
        .lock = pv_lock_create(arena, 2 * most, most),
    };
    for (int i = 0; i <= plan->doublings; i++) {
        level *r = windows->levels + i;
        const int bins = bins_on(i, plan->low_bins), size = r == windows->top ? room : 2 * bins;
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
        windows->mean_power[c] = pv_bins_create(arena, 2 * most);
    return windows;
}

void pv_long_windows_analyse(pv_long_windows *windows, int channel, const float *samples, int early,
                             int bins) {
    for (int i = windows->plan.doublings; i > 0; i--) {
        level *r = windows->levels + i;
        const pv_spectrum now = r->last[channel];
        r->last[channel] = r->now[channel];
        r->now[channel] = now;
        if (r != windows->top) {
            pv_halve(&windows->halver, now, r[1].now[channel], bins_on(i, bins));
            continue;
        }
        pv_fft_forward_low(windows->fft, samples, windows->window, now, bins_on(i, bins));
        if (early)
            pv_rotate(now, now, pv_shifter_by(&windows->centring, early), bins_on(i, bins));
    }
}

void pv_long_windows_listen(pv_long_windows *windows, const pv_groups *groups, int head, int bins,
                            float seconds) {
    const pv_plan *plan = &windows->plan;
    for (int i = 1; i <= plan->doublings; i++) {
        const level *r = windows->levels + i;
        PV_EACH_OF_GROUP (c, groups, head)
            (c == head ? pv_power : pv_add_power)(r->power[head], r->now[c], bins_on(i, bins));
    }
    pv_approach(windows->mean_power[head], windows->top->power[head],
                pv_minf(1, seconds / REGION_SECONDS), bins_on(plan->doublings, bins));
}

const float *pv_long_windows_power(const pv_long_windows *windows, int head, int index) {
    return windows->levels[index].power[head];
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
                (pv_spectrum votes, const level *r, int head, pv_spectrum hop, int bins, bool adds),
                (votes, r, head, hop, bins, adds)) {
    if (adds)
        vote_with(votes, r->last[head], r->now[head], hop, r->rotation[head], bins, true);
    else
        vote_with(votes, r->last[head], r->now[head], hop, r->rotation[head], bins, false);
}

// Summed over a region, the votes are the product of the two frames' sound where they overlap.
void pv_long_windows_turn(pv_long_windows *windows, const pv_frame *frame, const pv_groups *groups,
                          int head, int index) {
    level *r = windows->levels + index;
    const int bins = r->used[head];
    if (!bins)
        return;
    pv_lock *lock = &windows->lock;
    const int count = lock->bins = bins_on(index, bins), second = groups->next[head];
    PV_EACH_OF_GROUP (c, groups, second)
        (c == second ? pv_cross : pv_add_cross)(lock->votes, r->last[c], r->now[c], count);
    vote(lock->votes, r, head, pv_shifter_by(&r->hop, frame->hop), count, second >= 0);
    lock->regions = pv_number_regions(
        r == windows->top ? windows->mean_power[head] : r->power[head], count, lock->region);
    pv_lock_count(lock);
    pv_spread_over_regions(r->rotation[head], lock->of_regions, lock->region, count);
}

// Each bin of `from` to two of `to`. Leaning down and up by turns keeps the levels centred.
PV_LOCAL_KERNEL(widen, (float *to, const float *from, int index, int bins),
                (to, from, index, bins)) {
    to -= index % 2;
#pragma omp simd
    for (long k = 0; k < bins_on(index, bins) / 2 + index % 2; k++)
        to[2 * k] = to[2 * k + 1] = from[k];
}

// The change that a level makes spreads to neighbouring bins as it is handed down, so it is worked
// out a step further.
static int bins_using(const float *choice, int bins, int index) {
    int end = bins;
    while (end > 0 && choice[end - 1] < (float)index)
        end--;
    return end ? pv_min((end / PV_BIN_STEP + 2) * PV_BIN_STEP, bins) : 0;
}

void pv_long_windows_choose(pv_long_windows *windows, int head, const float *choice, int bins) {
    float *chosen = windows->levels->chosen[head];
    pv_copy(chosen, choice, bins);
    pv_zero(chosen + bins, PV_HALVING_REACH);
    for (int i = 1; i <= windows->plan.doublings; i++) {
        level *r = windows->levels + i;
        r->used[head] = bins_using(choice, bins, i);
        widen(r->chosen[head], r[-1].chosen[head], i, bins);
    }
}

// Leaves `change` as it is where a higher level than `index` is chosen.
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

void pv_long_windows_apply(pv_long_windows *windows, int head, int channel, pv_spectrum spectrum) {
    for (int i = windows->plan.doublings; i > 0; i--) {
        const level *r = windows->levels + i;
        const int bins = r->used[head];
        find_change(r->scratch, r->now[channel], r->rotation[head], r->chosen[head], (float)i,
                    bins_on(i, bins));
        pv_halve(&windows->halver, r[-1].scratch, r->scratch, bins_on(i - 1, bins));
    }
    add_chosen(spectrum, windows->levels->scratch, windows->levels->chosen[head],
               windows->levels[1].used[head]);
}

// `turn`, times `own` where the level `index` is chosen.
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

static void pass_down(pv_long_windows *windows, int head, int bins) {
    for (int i = windows->plan.doublings - 1; i > 0; i--)
        narrow(windows->levels[i].rotation[head], windows->levels[i + 1].rotation[head],
               bins_on(i, bins));
}

void pv_long_windows_agree(pv_long_windows *windows, int head, pv_spectrum turn,
                           pv_spectrum rotation, int bins) {
    for (int i = 1; i <= windows->plan.doublings; i++) {
        const level *r = windows->levels + i;
        widen(r->scratch.re, turn.re, i, bins);
        widen(r->scratch.im, turn.im, i, bins);
        turn = r->rotation[head];
        add_own_turn(turn, r->scratch, turn, r->chosen[head], (float)i, bins_on(i, bins));
    }
    pass_down(windows, head, bins);
    narrow(rotation, windows->levels[1].rotation[head], bins);
}

void pv_long_windows_reset(pv_long_windows *windows, const pv_frame *frame, int head,
                           const float *taken) {
    const pv_plan *plan = &windows->plan;
    const pv_spectrum rotation = windows->top->rotation[head];
    const int bins = bins_on(plan->doublings, plan->low_bins);
    if (taken)
        pv_attack_take_over(rotation, taken, plan->low_bins << plan->doublings);
    if (pv_return_to_source(plan, frame, rotation, bins) || taken)
        pass_down(windows, head, plan->low_bins);
}

void pv_long_windows_inherit(pv_long_windows *windows, int head, int old_head) {
    for (int i = 1; i <= windows->plan.doublings; i++)
        pv_spectrum_copy(windows->levels[i].rotation[head], windows->levels[i].rotation[old_head],
                         bins_on(i, windows->plan.low_bins));
}
