#include "stretch/auto/guidance/survey.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#define RANGE 1e-3f // of magnitudes: 60 dB

static int bins_of(int window, int main_bins) {
    return (main_bins << window) >> PV_MAIN;
}

pv_survey *pv_survey_create(pv_arena *arena, const pv_plan *plan) {
    const int most = pv_max(plan->size, 2 * (plan->low_bins << plan->doublings));
    pv_survey *survey = PV_TAKE(arena, pv_survey, 1);
    if (!survey)
        return NULL;
    *survey = (pv_survey){.plan = *plan,
                          .first = pv_bins_create(arena, most),
                          .second = pv_bins_create(arena, most),
                          .halver = pv_halver_create(arena, plan->size / 4)};
    for (int i = 0; i < PV_COUNT(survey->halved); i++)
        survey->halved[i] = pv_spectrum_create(arena, plan->size / 2);
    for (int w = 0; w < PV_WINDOWS; w++) {
        survey->magnitudes[w] = pv_cells_create(arena, plan);
        survey->logs[w] = pv_cells_create(arena, plan);
    }
    for (int level = 0; level <= PV_MOST_DOUBLINGS; level++)
        survey->powers[level] = pv_cells_create(arena, plan);
    for (int w = 0; w < PV_MAIN; w++)
        survey->short_power[w] = pv_bins_create(arena, bins_of(w, plan->size));
    return survey;
}

static void hear_short_windows(pv_survey *survey, const pv_job *job, pv_sight sight, int bins) {
    PV_EACH_OF_GROUP (c, job->groups, job->head) {
        pv_spectrum longer = sight.spectra[c];
        for (int w = PV_MAIN - 1; w >= 0; w--) {
            const pv_spectrum shorter = survey->halved[w % 2];
            pv_halve(&survey->halver, shorter, longer, bins_of(w, bins));
            (c == job->head ? pv_power : pv_add_power)(survey->short_power[w], shorter,
                                                       bins_of(w, bins));
            longer = shorter;
        }
    }
}

PV_LOCAL_KERNEL(take_roots, (float *to, const float *power, float gain, int bins),
                (to, power, gain, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++)
        to[k] = pv_sqrt(gain * power[k]);
}

PV_LOCAL_KERNEL(take_logs, (float *to, const float *power, float gain, float floor, int bins),
                (to, power, gain, floor, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++)
        to[k] = 0.5f * pv_rough_log2(gain * power[k] + floor * floor);
}

// From `first`, which is by that window's bins.
static void pool(pv_survey *survey, float *to, int window, int bins) {
    pv_regrid(survey->second, survey->first, bins_of(window, bins),
              window - PV_MAIN + PV_CELL_OCTAVES);
    pv_copy(to, survey->second, pv_cells_in(bins));
}

static void take_means(pv_survey *survey, int window, const float *power, int bins) {
    const float gain = ldexpf(1, PV_MAIN - window);
    take_roots(survey->first, power, gain, bins_of(window, bins));
    pool(survey, survey->magnitudes[window], window, bins);
    if (window == PV_MAIN)
        survey->floor =
            RANGE * pv_peak_of(survey->magnitudes[window], pv_cells_in(bins)) + sqrtf(PV_TINY);
    take_logs(survey->first, power, gain, survey->floor, bins_of(window, bins));
    pool(survey, survey->logs[window], window, bins);
    if (window < PV_MAIN)
        return;
    pv_scale(survey->first, power, gain, bins_of(window, bins));
    pool(survey, survey->powers[window - PV_MAIN], window, bins);
}

void pv_survey_take(pv_survey *survey, const pv_job *job, pv_sight sight, int all_bins,
                    int short_bins) {
    take_means(survey, PV_MAIN, sight.power[0], all_bins);
    survey->short_cells = pv_cells_in(short_bins);
    hear_short_windows(survey, job, sight, short_bins);
    for (int w = 0; w < PV_MAIN; w++)
        take_means(survey, w, survey->short_power[w], short_bins);
    for (int level = 1, w = PV_MAIN + 1; w < PV_WINDOWS; level++, w++) {
        const int bins = level <= survey->plan.doublings ? job->low_bins : 0;
        const int first = pv_cells_in(bins), rest = pv_cells_in(all_bins) - first;
        if (bins)
            take_means(survey, w, sight.power[level], bins);
        pv_copy(survey->magnitudes[w] + first, survey->magnitudes[w - 1] + first, rest);
        pv_copy(survey->logs[w] + first, survey->logs[w - 1] + first, rest);
        pv_copy(survey->powers[level] + first, survey->powers[level - 1] + first, rest);
    }
}
