#include "stretch/auto/resolution/choice.h"

#include "analysis/maxima.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"

#define MEMORY_SECONDS 0.014f
#define LATELY_SECONDS 0.4f
#define STEADINESS_HZ 3400.0 // is measured up to here, where a voice has harmonics
#define LOYALTY 0.11f        // off the score of the window in use, for each change costs a little

// The lowest score wins. A longer window gets less credit for a sharp peak, since it makes one of a
// vibrato too; and a head start, since where no peak is sharp it still has the truer harmony.
static const struct {
    float credit, head_start;
    float usual_lead; // in flatness over the main window, on a mix
} terms[1 + PV_MOST_DOUBLINGS] = {{1, 0, 0}, {0.915f, 0.1f, 0.05f}, {0.75f, 0.13f, 0.19f}};

// The longest gets more near speed 1, where it smears little, and at a crawl, where the regions of
// a shorter one would be heard to wander. Speeds are in octaves from 1.
#define NEAR_FAVOUR 0.1f
#define NEAR 0.33f
#define NOT_NEAR 0.5f
#define CRAWL_FAVOUR 0.2f
#define SLOW 2.0f
#define CRAWLING 3.5f

// An extrapolation makes tones of anything. Where it has been proving wrong, a long window has more
// to prove.
#define DOUBT_WEIGHT 1.3f
#define USUAL_DOUBT 0.5f

// Close calls go by the spectrum around: whether the window leads there by more than usual.
enum { CONTEXT_REACH = 4 }; // patches: 700 Hz
#define CONTEXT_WEIGHT 1.5f
#define MOST_SWAY 0.15f

pv_choice pv_choice_create(pv_arena *arena, const pv_plan *plan) {
    pv_choice choice = {
        .level = pv_bins_create(arena, plan->size),
        .meter = pv_flatness_meter_create(arena, plan),
        .best = pv_bins_create(arena, 2 * plan->low_bins),
        .winner = pv_bins_create(arena, 2 * plan->low_bins),
        .patches = pv_bins_create(arena, 2 * plan->low_bins),
        .distrust = PV_TAKE(arena, float, plan->low_bins / PV_BIN_STEP + 1),
        .handicaps = PV_TAKE(arena, float, plan->low_bins / PV_BIN_STEP + 1),
    };
    for (int i = 0; i <= plan->doublings; i++)
        choice.flatness[i] = pv_bins_create(arena, i ? 2 * plan->low_bins : plan->size);
    return choice;
}

PV_LOCAL_KERNEL(measure_steadiness,
                (pv_choice * choice, const float *longest, const float *power, int bins,
                 float news),
                (choice, longest, power, bins, news)) {
    const float *main = choice->flatness[0];
    float gain = 0, total = PV_TINY;
#pragma omp simd reduction(+ : gain, total)
    for (int k = 0; k < bins; k++) {
        gain += pv_sqrt(power[k]) * (main[k] - longest[k]);
        total += pv_sqrt(power[k]);
    }
    // Means are weighted by loudness, so that a silence changes nothing.
    choice->mean_gain = (1 - news) * choice->mean_gain + news * gain;
    choice->mean_total = (1 - news) * choice->mean_total + news * total;
    choice->steadiness =
        (pv_steadiness){gain / total, choice->mean_gain / (choice->mean_total + PV_TINY)};
}

static float favour_at(float speed) {
    const float octaves = -log2f(speed + PV_TINY);
    return NEAR_FAVOUR * pv_clampf((NOT_NEAR - fabsf(octaves)) / (NOT_NEAR - NEAR), 0, 1) +
           CRAWL_FAVOUR * pv_clampf((octaves - SLOW) / (CRAWLING - SLOW), 0, 1);
}

// Leaves in `handicaps` what is added to the long window's score in each patch.
static void set_handicaps(pv_choice *choice, int level, int low_bins, float favour) {
    const int count = low_bins / PV_BIN_STEP;
    const float head_start = terms[level].head_start + favour;
    float *handicaps = choice->handicaps;
    pv_patches_of(handicaps, choice->flatness[0], count);
    pv_patches_of(choice->patches, choice->flatness[level], count);
    pv_add_scaled(choice->patches, handicaps, -1, count);
    pv_patches_blur(handicaps, choice->patches, count, CONTEXT_REACH);
    for (int p = 0; p < count; p++) {
        const float shortfall = CONTEXT_WEIGHT * (handicaps[p] + terms[level].usual_lead);
        handicaps[p] =
            pv_clampf(shortfall, -MOST_SWAY, MOST_SWAY) - head_start + choice->distrust[p];
    }
}

PV_LOCAL_KERNEL(compete, (pv_choice * choice, int level, int low_bins), (choice, level, low_bins)) {
    const float *flatness = choice->flatness[level], *held = choice->level;
    const float credit = terms[level].credit, index = (float)level;
    float *best = choice->best, *winner = choice->winner;
    for (int p = 0; p < low_bins / PV_BIN_STEP; p++) {
        const float handicap = level ? choice->handicaps[p] : 0;
#pragma omp simd
        for (int k = p * PV_BIN_STEP; k < (p + 1) * PV_BIN_STEP; k++) {
            const float score = credit * flatness[k] + handicap - (held[k] == index ? LOYALTY : 0);
            const float leader = winner[k];
            winner[k] = score < best[k] ? index : leader;
            best[k] = pv_minf(best[k], score);
        }
    }
}

void pv_choice_weigh(pv_choice *choice, const pv_plan *plan, const float *const *power, int bins,
                     int low_bins, pv_elapsed elapsed, float speed, const float *doubts) {
    const float news = pv_minf(1, elapsed.heard / MEMORY_SECONDS);
    for (int i = 0; i <= plan->doublings; i++)
        pv_flatness_update(choice->meter, choice->flatness[i], power[i], i, news,
                           i ? low_bins : bins);
    measure_steadiness(choice, choice->flatness[plan->doublings], power[0],
                       pv_min(low_bins, (int)pv_plan_bin(plan, STEADINESS_HZ)),
                       pv_minf(1, elapsed.source / LATELY_SECONDS));
    if (isinf(elapsed.heard))
        pv_zero(choice->level, low_bins);
    for (int p = 0; doubts && p < low_bins / PV_BIN_STEP; p++)
        choice->distrust[p] = DOUBT_WEIGHT * pv_maxf(0, doubts[p] - USUAL_DOUBT);
    pv_fill(choice->best, INFINITY, low_bins);
    for (int i = 0; i <= plan->doublings; i++) {
        if (i > 0)
            set_handicaps(choice, i, low_bins, i == PV_MOST_DOUBLINGS ? favour_at(speed) : 0);
        compete(choice, i, low_bins);
    }
}

// A region goes whole to one window, or its two sides would be turned apart.
void pv_choice_make(pv_choice *choice, const pv_plan *plan, const pv_lock *lock, int low_bins,
                    const float *barred) {
    const int regions = low_bins ? lock->region[low_bins - 1] : 0;
    float *of_regions = choice->patches;
    for (int i = 0; i < regions; i++)
        of_regions[i] = barred && barred[lock->peaks[i]] > 0 ? 0 : choice->winner[lock->peaks[i]];
    of_regions[regions] = 0;
    if (lock->has_offset)
        of_regions[0] = 0;
    pv_spread_regions(choice->level, of_regions, lock->region, low_bins);
    pv_zero(choice->level + low_bins, plan->low_bins - low_bins);
}
