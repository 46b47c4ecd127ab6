#include "stretch/auto/windows/short_window.h"

#include "analysis/maxima.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"
#include "stretch/auto/guidance/cells.h"
#include "stretch/auto/output/overlap_add.h"
#include "stretch/auto/phase/advance.h"
#include "stretch/spectral/vocoder.h"

enum { OVERLAP = 4 };

// For one group. Gains are by this window's bins, and hold its share.
typedef struct {
    float *gains, *last_gains;
    bool sounded; // in the last frame
} voicing;

struct pv_short_window {
    pv_plan plan;
    int size, octaves; // by which it is shorter than the main window
    pv_fft *fft;
    float *window;
    pv_overlap_add overlap;
    pv_advance *advance;
    pv_lock lock;
    pv_halver halver;
    voicing heads[PV_MOST_CHANNELS];
    pv_spectrum rotation, output, scratch[2];
    float *power, *fit, *share;
};

pv_short_window *pv_short_window_create(pv_arena *arena, const pv_plan *plan, int window) {
    const int octaves = PV_MAIN - window, size = plan->size >> octaves;
    pv_short_window *s = PV_TAKE(arena, pv_short_window, 1);
    if (!s)
        return NULL;
    *s = (pv_short_window){
        .plan = *plan,
        .size = size,
        .octaves = octaves,
        .fft = pv_fft_create(arena, size),
        .window = pv_hann_create(arena, size),
        .advance = pv_advance_create(arena, size, plan->channels),
        .lock = pv_lock_create(arena, size, size / 2 + 1),
        .halver = pv_halver_create(arena, plan->size / 4),
        .rotation = pv_spectrum_create(arena, size),
        .output = pv_spectrum_create(arena, size),
        .share = pv_bins_create(arena, plan->size),
        .power = pv_bins_create(arena, size),
        .fit = pv_bins_create(arena, size),
    };
    s->overlap = pv_overlap_add_create(arena, size, size / OVERLAP, s->window);
    for (int i = 0; i < PV_COUNT(s->scratch); i++)
        s->scratch[i] = pv_spectrum_create(arena, plan->size);
    for (int c = 0; c < plan->channels; c++) {
        s->heads[c].gains = pv_bins_create(arena, size);
        s->heads[c].last_gains = pv_bins_create(arena, size);
    }
    return s;
}

pv_taken pv_taken_create(pv_arena *arena, const pv_plan *plan) {
    return (pv_taken){.share = pv_bins_create(arena, plan->size),
                      .rotation = pv_spectrum_create(arena, plan->size)};
}

void pv_taken_clear(pv_taken *taken) {
    pv_zero(taken->share, taken->bins);
    pv_spectrum_clear(taken->rotation, taken->bins);
    taken->bins = 0;
}

void pv_short_window_inherit(pv_short_window *s, int head, int old_head) {
    pv_copy(s->heads[head].gains, s->heads[old_head].gains, s->size / 2);
    s->heads[head].sounded = s->heads[old_head].sounded;
}

// The subframes between the centres of two main frames. Step 0 is the first centre.
typedef struct {
    pv_stride stride;
    int steps;
} grid;

static int place_of(grid g, int step) {
    return g.stride.hop * step / g.steps;
}

// A subframe that starts before the second frame may add to the stream falls to the first.
static int early_steps(grid g) {
    int step = 0;
    while (place_of(g, step) < g.stride.hop - g.stride.lead)
        step++;
    return step;
}

static grid grid_for(const pv_short_window *s, pv_stride stride) {
    const int longest = s->size / OVERLAP;
    grid g = {stride, (stride.hop + longest - 1) / longest};
    while (g.steps < stride.hop &&
           (early_steps(g) >= g.steps || place_of(g, early_steps(g) + 1) > s->plan.lead))
        g.steps++;
    return g;
}

static pv_stride stride_to(grid g, int step) {
    const int hop = place_of(g, step) - place_of(g, step - 1);
    return (pv_stride){hop, hop};
}

// A bin's gain reaches its neighbours' frequencies too, so the main window gives up just that.
static void take_share(pv_short_window *s, const pv_job *job, const pv_chain *chain, float *gains,
                       float *taken) {
    const int half = s->plan.size / 2, own = s->size / 2;
    float *first = s->scratch[0].re, *second = s->scratch[0].im;
    pv_copy(first, chain->shares, pv_cells_in(half));
    pv_regrid(second, first, pv_cells_in(half), s->octaves - PV_CELL_OCTAVES);
    pv_copy(gains, second, own);
    pv_smooth(first, second, own, 1);
    pv_regrid(taken, first, own, -s->octaves);
    pv_copy(first, chain->gains, job->bins);
    pv_zero(first + job->bins, s->plan.bins - job->bins);
    pv_regrid(second, first, half, s->octaves);
    pv_multiply(gains, gains, second, own);
}

static void start_chain(pv_short_window *s, const pv_job *job, const pv_chain *chain, int bins) {
    PV_EACH_OF_GROUP (c, job->groups, job->head) {
        pv_spectrum longer = chain->last[c];
        for (int left = s->octaves - 1; left >= 0; left--) {
            const pv_spectrum shorter = left ? s->scratch[left % 2] : s->advance->last[c];
            pv_halve(&s->halver, shorter, longer, bins << left);
            longer = shorter;
        }
    }
}

// Turns the subframe that is heard `at` stream samples after the main frame's centre.
static void turn(pv_short_window *s, const pv_job *job, const pv_chain *chain, int at, int hop) {
    const pv_frame *frame = job->frame;
    const int bins = s->lock.bins, middle = (s->plan.size - s->size) / 2;
    const double offset = (double)at * (double)frame->advance / frame->hop;
    const int first = middle + (int)lround(pv_clamp(offset, -middle, middle));
    PV_EACH_OF_GROUP (c, job->groups, job->head) {
        pv_fft_forward_low(s->fft, chain->samples[c] + first, s->window, s->advance->now[c], bins);
        (c == job->head ? pv_power : pv_add_power)(s->power, s->advance->now[c], bins);
    }
    s->lock.regions = pv_number_regions(s->power, bins, s->lock.region);
    pv_advance_vote(s->advance, job->groups, job->head, hop, &s->lock);
    pv_spread_over_regions(s->rotation, s->lock.of_regions, s->lock.region, bins);
    PV_EACH_OF_GROUP (c, job->groups, job->head)
        pv_rotate(s->advance->last[c], s->advance->now[c], s->rotation, bins);
}

PV_LOCAL_KERNEL(find_gains, (float *fit, const voicing *v, float news, float apart, int bins),
                (fit, v, news, apart, bins)) {
    const float *now = v->gains, *last = v->last_gains;
#pragma omp simd
    for (int k = 0; k < bins; k++)
        fit[k] = (last[k] + news * (now[k] - last[k])) * pv_made_up(fit[k], apart);
}

static void synthesise(pv_short_window *s, const pv_job *job, int at, pv_stride before,
                       pv_stride after) {
    const int bins = s->lock.bins;
    const pv_frame *frame = job->frame;
    const float news = pv_overlap_arrived((pv_stride){frame->hop, frame->lead}, at);
    pv_overlap_add_fit(&s->overlap, before, after);
    pv_spread_regions(s->fit, s->lock.fit, s->lock.region, bins);
    find_gains(s->fit, s->heads + job->head, news, s->overlap.unrelated_power, bins);
    PV_EACH_OF_GROUP (c, job->groups, job->head) {
        pv_weigh(s->output, s->advance->last[c], s->fit, bins);
        pv_overlap_add_frame(&s->overlap, frame->stream[c] + at, pv_fft_inverse(s->fft, s->output));
    }
}

PV_LOCAL_KERNEL(add_taken,
                (pv_taken taken, const float *share, pv_spectrum rotation, int octaves, int bins),
                (taken, share, rotation, octaves, bins)) {
    pv_add_scaled(taken.share, share, 1, bins);
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const int nearest = (k + (1 << octaves) / 2) >> octaves;
        taken.rotation.re[k] += share[k] * rotation.re[nearest];
        taken.rotation.im[k] += share[k] * rotation.im[nearest];
    }
}

static void hand_over(pv_short_window *s, pv_taken *taken) {
    const int bins = s->lock.bins << s->octaves;
    add_taken(*taken, s->share, s->rotation, s->octaves, bins);
    taken->bins = pv_max(taken->bins, bins);
}

// Up to the last that has any gain, and enough more to hold its peak region.
static int bins_in_use(const pv_short_window *s, const voicing *v) {
    int end = s->size / 2;
    while (end > 0 && v->gains[end - 1] == 0 && v->last_gains[end - 1] == 0)
        end--;
    return pv_min((end / PV_BIN_STEP + 2) * PV_BIN_STEP, s->size / 2);
}

void pv_short_window_play(pv_short_window *s, const pv_job *job, const pv_chain *chain,
                          pv_taken *taken) {
    const pv_frame *frame = job->frame;
    voicing *v = s->heads + job->head;
    const bool sounded = v->sounded && !frame->first && frame->stream;
    v->sounded = sounded;
    if (!chain->shares && !sounded)
        return;
    *v = (voicing){v->last_gains, v->gains, chain->shares != NULL};
    if (!sounded)
        pv_zero(v->last_gains, s->size / 2);
    pv_zero(v->gains, s->size / 2);
    if (chain->shares)
        take_share(s, job, chain, v->gains, s->share);
    s->lock.bins = bins_in_use(s, v);
    pv_spectrum_clear(s->output, s->size / 2 + 1);
    start_chain(s, job, chain, s->lock.bins);

    const grid past = grid_for(s, (pv_stride){frame->hop, frame->lead});
    const grid next = grid_for(s, (pv_stride){frame->next_hop, frame->next_lead});
    for (int step = 1; step <= past.steps; step++) {
        const int at = place_of(past, step) - frame->hop;
        turn(s, job, chain, at, stride_to(past, step).hop);
        if (step > early_steps(past))
            synthesise(s, job, at, stride_to(past, step),
                       step < past.steps ? stride_to(past, step + 1) : stride_to(next, 1));
    }
    if (!chain->shares)
        return;
    hand_over(s, taken);
    for (int step = 1; step <= early_steps(next); step++) {
        turn(s, job, chain, place_of(next, step), stride_to(next, step).hop);
        synthesise(s, job, place_of(next, step), stride_to(next, step), stride_to(next, step + 1));
    }
}
