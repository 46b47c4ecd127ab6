#include "analysis/finder.h"

#include "analysis/criteria/criteria.h"
#include "analysis/floor.h"
#include "dsp/numbers.h"

struct pv_finder {
    pv_peaks peaks;
    pv_floor floor;
    pv_variance variance;
    pv_auto_criterion *automatic;
    pv_frequency_criterion *frequency;
    int criteria; // in the last frame
};

const char *pv_criterion_name(int index) {
    static const char *const names[] = {"auto", "none", "lobe", "phase", "frequency"};
    return index < PV_COUNT(names) ? names[index] : NULL;
}

pv_finder_rules pv_finder_defaults(void) {
    return (pv_finder_rules){.most = 20,
                             .range_db = 80,
                             .highest = INFINITY,
                             .criteria = PV_CRITERION_AUTO,
                             .estimator = PV_ESTIMATOR_AUTO,
                             .depth_db = PV_HAMMER_DEPTH_DB,
                             .weights = PV_HAMMER_WEIGHTS};
}

unsigned pv_finder_needs(const pv_finder_rules *rules) {
    const bool earlier = rules->criteria & (PV_CRITERION_AUTO | PV_CRITERION_FREQUENCY);
    const bool ahead = rules->criteria & PV_CRITERION_LOBE && rules->weights.ahead > 0;
    return pv_estimator_needs(rules->estimator) | (earlier ? PV_NEEDS_EARLIER : 0) |
           (ahead ? PV_NEEDS_AHEAD : 0);
}

pv_finder *pv_finder_create(pv_arena *arena, int size) {
    pv_finder *finder = PV_TAKE(arena, pv_finder, 1);
    if (!finder)
        return NULL;
    finder->peaks = pv_peaks_create(arena, size);
    finder->floor = pv_floor_create(arena, size);
    finder->variance = pv_variance_create(arena, size);
    finder->automatic = pv_auto_criterion_create(arena, size);
    finder->frequency = pv_frequency_criterion_create(arena, size);
    return arena->failed ? NULL : finder;
}

void pv_finder_clear(pv_finder *finder) {
    pv_variance_clear(&finder->variance);
    pv_auto_criterion_clear(finder->automatic);
    pv_frequency_criterion_clear(finder->frequency);
}

void pv_finder_pick(pv_peaks *peaks, const float *power, const pv_finder_rules *rules) {
    const float top = 0.5f * (float)peaks->size;
    pv_peaks_pick(peaks, power, (int)pv_round(pv_clampf(rules->lowest, 0, top)),
                  (int)pv_round(pv_clampf(rules->highest, 0, top)), rules->range_db);
}

static void keep_within(pv_peaks *peaks, float lowest, float highest) {
    int kept = 0;
    for (const pv_peak *peak = peaks->peak; peak < peaks->peak + peaks->count; peak++)
        if (peak->frequency >= lowest && peak->frequency <= highest && peak->amplitude > 0)
            peaks->peak[kept++] = *peak;
    peaks->count = kept;
}

pv_peaks *pv_finder_find(pv_finder *finder, const pv_snapshot *frame,
                         const pv_finder_rules *rules) {
    pv_peaks *peaks = &finder->peaks;
    const int criteria = rules->criteria;
    if (criteria != finder->criteria)
        pv_finder_clear(finder);
    finder->criteria = criteria;

    const float *power = frame->power;
    if (criteria & PV_CRITERION_LOBE)
        power = pv_variance_reduce(&finder->variance, power,
                                   rules->weights.ahead > 0 ? frame->power_ahead : NULL,
                                   rules->weights, frame->advance);
    pv_finder_pick(peaks, power, rules);
    pv_floor_measure(&finder->floor, frame->power);
    pv_floor_mark(&finder->floor, peaks);

    // `auto` sees every maximum, so that loud noise takes no weak partial's place. Hammer's
    // criteria see only the loudest, as in his section 5.2.2.
    if (criteria & PV_CRITERION_AUTO)
        pv_criterion_auto(finder->automatic, peaks, frame);
    pv_peaks_keep_loudest(peaks, rules->most);
    if (criteria & PV_CRITERION_LOBE)
        pv_criterion_lobe(peaks, power, rules->depth_db);
    else
        pv_peaks_find_regions(peaks, power);
    if (criteria & PV_CRITERION_PHASE)
        pv_criterion_phase(peaks, frame);
    if (criteria & PV_CRITERION_FREQUENCY)
        pv_criterion_frequency(finder->frequency, peaks, frame);

    pv_estimate(rules->estimator, peaks, frame);
    keep_within(peaks, rules->lowest, rules->highest);
    return peaks;
}
