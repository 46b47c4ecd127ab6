#include "stretch/auto/guidance/choice.h"

#include "analysis/maxima.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"

// Scores are averaged over this much of the source, or less when its magnitude leaps by more than
// this ratio from one look to the next.
#define MEMORY_SECONDS 0.03f
#define LEAP 2.0f
// A lock needs several frames to take hold, so a voice is believed sooner than it is given up.
#define VOICE_RISE_SECONDS 0.1f
#define VOICE_FALL_SECONDS 0.15f
#define SLOWEST_FOLLOWED 0.25f // a speed. Even a freeze has to reach a verdict on that

// A short window, or the lock, gets nothing with less than this chance of being right, and all from
// as far under 1.
#define LEAST_CHANCE 0.1f
#define LEAST_WORTH 0.02f // of a frame's magnitude; with less, it is not worth what it costs

// The rest are scores, in doublings of the odds.
#define LOYALTY 0.5f       // to the window in use, for each change costs a little
#define VOICE_FAVOUR 20.0f // to the main window, since a long one blurs a voice's pulses
// No one look may count for more than the first two. At a start there has been none.
#define LEAST_VOICE_SCORE (-5.0f)
#define MOST_VOICE_SCORE 7.0f
#define FIRST_VOICE_SCORE (-0.5f)
#define MAYBE_NOISE (-4.0f)  // under this score of noise, less of it is allowed,
#define SURELY_TONAL (-7.0f) // and under this, none

pv_choice pv_choice_create(pv_arena *arena, const pv_plan *plan) {
    pv_choice choice = {.pulls = pv_cells_create(arena, plan),
                        .noise = pv_cells_create(arena, plan),
                        .level = pv_bins_create(arena, plan->size),
                        .first = pv_bins_create(arena, 2 * plan->low_bins),
                        .second = pv_bins_create(arena, 2 * plan->low_bins)};
    for (int i = 0; i < PV_SCORES; i++)
        choice.scores[i] = pv_cells_create(arena, plan);
    for (int w = 0; w < PV_MAIN; w++)
        choice.shares[w] = pv_cells_create(arena, plan);
    for (int i = 0; i < PV_MOST_DOUBLINGS; i++)
        choice.leads[i] = pv_bins_create(arena, 2 * plan->low_bins);
    return choice;
}

PV_INLINE float share_for(float chance) {
    return pv_clampf((chance - LEAST_CHANCE) * (1 / (1 - 2 * LEAST_CHANCE)), 0, 1);
}

PV_LOCAL_KERNEL(find_shares, (const pv_choice *choice, int cells), (choice, cells)) {
    const pv_choice c = *choice;
#pragma omp simd
    for (int k = 0; k < cells; k++) {
        float odds[PV_WINDOWS], shorter = PV_TINY, total = 0, kept = PV_TINY;
#pragma GCC unroll 6
        for (int w = 0; w < PV_WINDOWS; w++) {
            total += odds[w] = pv_exp2(c.scores[w][k] - c.scores[PV_MAIN][k]);
            shorter += w < PV_MAIN ? odds[w] : 0;
        }
#pragma GCC unroll 3
        for (int w = 0; w < PV_MAIN; w++)
            kept += odds[w] = pv_maxf(odds[w] / shorter - LEAST_CHANCE, 0);
#pragma GCC unroll 3
        for (int w = 0; w < PV_MAIN; w++)
            c.shares[w][k] = share_for(shorter / total) * odds[w] / kept;
        c.pulls[k] = share_for(1 / (1 + pv_exp2(-c.scores[PV_VOICE_SCORE][k])));
        c.noise[k] =
            pv_clampf((c.scores[PV_NOISE_SCORE][k] - SURELY_TONAL) / (MAYBE_NOISE - SURELY_TONAL),
                      0, 1) *
            (1 - c.pulls[k]);
    }
}

// Fades out the shares of a short window, or of the lock, that has too little to do. Returns
// whether any are left.
static bool keep_if_worthy(float *shares, const float *loudness, int cells, int all_cells) {
    float worth;
    pv_dot(&worth, shares, loudness, cells);
    worth /= LEAST_WORTH * pv_sum(loudness, cells) + PV_TINY;
    pv_scale(shares, shares, pv_clampf(worth - 1, 0, 1), cells);
    pv_zero(shares + cells, all_cells - cells);
    return worth > 1;
}

PV_LOCAL_KERNEL(find_lead, (float *lead, const pv_choice *choice, int window, int cells),
                (lead, choice, window, cells)) {
    const float *own = choice->scores[window], *plain = choice->scores[PV_MAIN],
                *pulls = choice->pulls;
#pragma omp simd
    for (int k = 0; k < cells; k++)
        lead[k] = own[k] - plain[k] - VOICE_FAVOUR * pulls[k] * pulls[k];
}

PV_LOCAL_KERNEL(follow_voice, (float *mean, const float *score, float seconds, int cells),
                (mean, score, seconds, cells)) {
    const float rise = pv_minf(1, seconds / VOICE_RISE_SECONDS);
    const float fall = pv_minf(1, seconds / VOICE_FALL_SECONDS);
#pragma omp simd
    for (int k = 0; k < cells; k++) {
        const float news = pv_clampf(score[k], LEAST_VOICE_SCORE, MOST_VOICE_SCORE) - mean[k];
        mean[k] += (news > 0 ? rise : fall) * news;
    }
}

void pv_choice_weigh(pv_choice *choice, const pv_plan *plan, float *const *scores,
                     const float *loudness, float seconds, float heard, int cells) {
    const int all_cells = pv_cells_in(plan->size / 2), low_cells = pv_cells_in(plan->low_bins);
    // What was judged of a far softer sound, or of silence, is soon forgotten.
    const float total = pv_sum(loudness, cells) + PV_TINY;
    const float news = pv_maxf(seconds / MEMORY_SECONDS, 1 - LEAP * choice->total / total);
    choice->total = total;
    for (int i = 0; i < PV_SCORES; i++)
        if (i != PV_VOICE_SCORE)
            pv_approach(choice->scores[i], scores[i], pv_minf(1, news), cells);
    follow_voice(choice->scores[PV_VOICE_SCORE], scores[PV_VOICE_SCORE],
                 pv_maxf(seconds, SLOWEST_FOLLOWED * heard), cells);
    if (isinf(seconds)) {
        pv_zero(choice->level, plan->low_bins);
        pv_fill(choice->scores[PV_VOICE_SCORE], FIRST_VOICE_SCORE, cells);
    }
    find_shares(choice, cells);
    pv_fill(choice->noise + cells, 1, all_cells - cells);
    for (int w = 0; w < PV_MAIN; w++)
        choice->shares_any[w] = keep_if_worthy(choice->shares[w], loudness, cells, all_cells);
    choice->pulls_any = keep_if_worthy(choice->pulls, loudness, cells, all_cells);
    for (int i = 0; i < PV_MOST_DOUBLINGS && low_cells; i++) {
        find_lead(choice->first, choice, PV_MAIN + 1 + i, low_cells);
        choice->first[0] =
            pv_maxf(choice->first[0], choice->first[1]); // it is half a cell, and says little
        pv_regrid(choice->leads[i], choice->first, low_cells, -PV_CELL_OCTAVES);
    }
}

// A plan that lacks the longest window gives its cells to the next.
PV_LOCAL_KERNEL(compete, (const pv_choice *choice, const float *taken, float longest, int bins),
                (choice, taken, longest, bins)) {
    _Static_assert(PV_MOST_DOUBLINGS == 2, "each long window needs its own score");
    const pv_choice c = *choice;
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float plain = c.level[k] == 0 ? LOYALTY : 0;
        const float twice = c.leads[0][k] + (c.level[k] == 1 ? LOYALTY : 0);
        const float top = c.leads[1][k] + (c.level[k] == longest ? LOYALTY : 0);
        const bool is_long = (pv_maxf(twice, top) > plain) & (taken[k] <= PV_MOSTLY);
        c.first[k] = is_long ? (top > twice ? longest : 1) : 0;
    }
}

// A region goes whole to one window, or its two sides would be turned apart.
void pv_choice_make(pv_choice *choice, const pv_plan *plan, const pv_lock *lock, int low_bins,
                    const float *taken, const float *barred) {
    const int regions = low_bins ? lock->region[low_bins - 1] : 0;
    float *of_regions = choice->second;
    compete(choice, taken, (float)plan->doublings, low_bins);
    for (int i = 0; i < regions; i++)
        of_regions[i] = barred && barred[lock->peaks[i]] > 0 ? 0 : choice->first[lock->peaks[i]];
    of_regions[regions] = 0;
    if (lock->has_offset)
        of_regions[0] = 0;
    pv_spread_regions(choice->level, of_regions, lock->region, low_bins);
    pv_zero(choice->level + low_bins, plan->low_bins - low_bins);
}
