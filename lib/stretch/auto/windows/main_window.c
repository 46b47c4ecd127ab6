#include "stretch/auto/windows/main_window.h"

#include "analysis/maxima.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"
#include "stretch/auto/transients/separation.h"
#include "stretch/spectral/vocoder.h"

static pv_main_group group_create(pv_arena *arena, const pv_plan *plan, int head) {
    return (pv_main_group){
        .power = pv_bins_create(arena, plan->size),
        .lock = pv_lock_create(arena, plan->size, plan->bins),
        .taken = pv_taken_create(arena, plan),
        .turn = pv_spectrum_create(arena, plan->size),
        .fit = pv_bins_create(arena, plan->size),
        .rotation = pv_spectrum_create(arena, plan->size),
        .coupling = head ? pv_coupling_create(arena, plan) : (pv_coupling){.likeness = NULL},
    };
}

pv_main_window *pv_main_window_create(pv_arena *arena, const pv_plan *plan) {
    pv_main_window *window = PV_TAKE(arena, pv_main_window, 1);
    if (!window)
        return NULL;
    *window = (pv_main_window){
        .plan = *plan,
        .fft = pv_fft_create(arena, plan->size),
        .window = pv_hann_create(arena, plan->size),
        .advance = pv_advance_create(arena, plan->size, plan->channels),
        .harmonic_lock = pv_harmonic_lock_create(arena),
        .draw = {pv_spectrum_create(arena, plan->size), pv_bins_create(arena, plan->size)}};
    for (int c = 0; c < plan->channels; c++) {
        window->samples[c] = PV_TAKE(arena, float, plan->size);
        window->sources[c] = pv_spectrum_create(arena, plan->size);
        window->heads[c] = group_create(arena, plan, c);
    }
    return window;
}

// When a sound with an offset stops, what the tape takes off is left behind with the other sign.
// Turned, that would no longer cancel what is added back.
static bool is_left_with_offset(const pv_main_window *window, const pv_job *job) {
    const float *power = window->heads[job->head].power;
    float most = 0;
    PV_EACH_OF_GROUP (c, job->groups, job->head) {
        const float in_first_bin = job->frame->tape->offsets[c] * (float)window->plan.size / 2;
        most += 2 * in_first_bin * in_first_bin;
    }
    return power[0] > power[1] && power[0] < most;
}

void pv_main_window_divide(pv_main_window *window, const pv_job *job) {
    pv_main_group *g = window->heads + job->head;
    g->lock.bins = job->bins;
    pv_lock_find_regions(&g->lock, g->power);
    g->lock.has_offset = is_left_with_offset(window, job);
}

PV_LOCAL_KERNEL(follow_short_windows, (pv_spectrum turn, pv_taken taken), (turn, taken)) {
#pragma omp simd
    for (int k = 0; k < taken.bins; k++) {
        const float re = taken.rotation.re[k], im = taken.rotation.im[k];
        const float own_re = turn.re[k], own_im = turn.im[k], size = pv_sqrt(re * re + im * im);
        const bool follows = (taken.share[k] > PV_MOSTLY) & (size > 0);
        turn.re[k] = follows ? re / (size + PV_TINY) : own_re;
        turn.im[k] = follows ? im / (size + PV_TINY) : own_im;
    }
}

// The whole rotation that a group has so far, at the peaks of `lock`.
static void sample_rotation(const pv_main_window *window, const pv_groups *groups, int head,
                            const pv_lock *lock, pv_spectrum to) {
    const pv_spectrum turn = window->heads[head].turn;
    pv_spectrum_clear(to, lock->regions);
    PV_EACH_OF_GROUP (c, groups, head) {
        const pv_spectrum now = window->advance->now[c], source = window->sources[c];
        for (int i = 0; i < lock->regions; i++) {
            const int k = lock->peaks[i];
            const float re = now.re[k] * source.re[k] + now.im[k] * source.im[k];
            const float im = now.im[k] * source.re[k] - now.re[k] * source.im[k];
            to.re[i] += re * turn.re[k] - im * turn.im[k];
            to.im[i] += re * turn.im[k] + im * turn.re[k];
        }
    }
    pv_normalise(to, to, lock->regions);
}

static void draw_turn(pv_main_window *window, pv_main_group *g) {
    pv_lock_draw(&g->lock, window->draw);
    pv_spread_over_regions(g->lock.votes, g->lock.of_regions, g->lock.region, g->lock.bins);
    pv_rotate(g->turn, g->turn, g->lock.votes, g->lock.bins);
}

static void lock_harmonics(pv_main_window *window, const pv_job *job, const pv_guidance *guidance) {
    pv_main_group *g = window->heads + job->head;
    sample_rotation(window, job->groups, job->head, &g->lock, g->lock.of_regions);
    pv_harmonic_lock_aim(window->harmonic_lock, &g->lock, g->power, guidance->period,
                         guidance->choice.pulls, window->draw);
    draw_turn(window, g);
}

static void couple(pv_main_window *window, const pv_job *job, int leader) {
    pv_main_group *g = window->heads + job->head;
    sample_rotation(window, job->groups, job->head, &g->lock, g->lock.of_regions);
    sample_rotation(window, job->groups, leader, &g->lock, window->draw.goals);
    pv_coupling_weigh(&g->coupling, window->sources[leader], window->sources[job->head], &g->lock,
                      job->seconds, window->draw.pulls);
    draw_turn(window, g);
}

void pv_main_window_turn(pv_main_window *window, const pv_job *job, const pv_guidance *guidance,
                         int leader) {
    pv_main_group *g = window->heads + job->head;
    pv_lock *lock = &g->lock;
    const float *level = guidance->choice.level;
    if (!pv_slips(job->frame)) {
        // Nothing changes, and what the long windows have turned needs no more.
        pv_spectrum_copy(g->turn, g->rotation, job->bins);
        pv_attack_take_over(g->turn, level, job->low_bins);
        pv_fill(g->fit, 1, job->bins);
        return;
    }
    pv_advance_vote(window->advance, job->groups, job->head, job->frame->hop, lock);
    pv_advance_temper(&window->plan, job->frame, level, job->low_bins, lock);
    pv_spread_over_regions(g->turn, lock->of_regions, lock->region, job->bins);
    follow_short_windows(g->turn, g->taken);
    if (guidance->choice.pulls_any && pv_is_voiced(guidance->period))
        lock_harmonics(window, job, guidance);
    if (leader != job->head)
        couple(window, job, leader);
    pv_spread_regions(g->fit, lock->fit, lock->region, job->bins);
}
