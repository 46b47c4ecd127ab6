// Flatness is log2 of the squared mean magnitude over the mean power. Each halving of the bins that
// hold the sound takes 1 off.
#include "stretch/auto/guidance/noisiness.h"

#include "dsp/fade.h"
#include "dsp/vector.h"

// Over a wide band, white noise has a flatness of -0.36, and a full orchestra -0.5 to -0.75.
#define TONAL_BAND (-0.5f)
#define NOISY_BAND (-0.4f)
#define SHARPEST_COUNTED (-0.8f) // so that one tone does not speak for the band
#define MAIN_EXCESS 0.09f        // by which noise looks flatter to the main window alone
// Cymbals are crowds of partials, but in the treble they are heard as noise.
#define TREBLE_HZ 6500.0
#define TREBLE_ALLOWANCE 0.19f
// Around one cell, noise is seldom sharper than the second of these.
#define TONAL_PEAK (-1.0f)
#define NOISY_PEAK (-0.7f)
// An extrapolation makes tones of anything. Where it has been proving wrong, they count less.
#define DOUBT_WEIGHT 1.3f
#define USUAL_DOUBT 0.5f
// A long window that holds this many times the main one's power mostly holds sound of another time.
#define MOST_EXCESS 3.0f
#define FLATTEST 2.0f
#define LEAST_PRESENCE 0.25f // under this nothing is noise, and from twice as much all may be
// Of the output, when slowed. A verdict that changed quickly would be heard as patches of noise.
#define PEAK_SECONDS 0.014f
#define BAND_SECONDS 0.25f
enum { WIDEST_STEP = 8 }; // cells, of the smoothing that makes a band: 1.4 kHz at half its weight

pv_noisiness pv_noisiness_create(pv_arena *arena, const pv_plan *plan) {
    pv_noisiness noisiness = {.of_bins = pv_bins_create(arena, plan->size),
                              .lately = pv_cells_create(arena, plan),
                              .least = pv_cells_create(arena, plan),
                              .first = pv_bins_create(arena, plan->size),
                              .second = pv_cells_create(arena, plan)};
    for (int level = 0; level <= plan->doublings; level++)
        noisiness.flatness[level] = pv_cells_create(arena, plan);
    return noisiness;
}

// A cell, with a little of its neighbours, holds one partial's peak and the feet of the next.
PV_INLINE float around(const float *x) {
    return x[0] + 0.125f * (x[-1] + x[1] - 2 * x[0]);
}

PV_LOCAL_KERNEL(follow_flatness,
                (float *flatness, const float *magnitudes, const float *powers,
                 const float *main_power, float news, int cells),
                (flatness, magnitudes, powers, main_power, news, cells)) {
#pragma omp simd
    for (int c = 0; c < cells; c++) {
        const float magnitude = around(magnitudes + c);
        const float power = pv_minf(around(powers + c), MOST_EXCESS * around(main_power + c));
        const float ratio = (magnitude * magnitude + PV_TINY) / (power + PV_TINY);
        flatness[c] = (1 - news) * flatness[c] + news * pv_rough_log2(pv_minf(ratio, FLATTEST));
    }
}

PV_LOCAL_KERNEL(keep_least, (float *least, const float *flatness, const float *doubts, int cells),
                (least, flatness, doubts, cells)) {
#pragma omp simd
    for (int c = 0; c < cells; c++)
        least[c] =
            pv_minf(least[c], flatness[c] + DOUBT_WEIGHT * pv_maxf(0, doubts[c] - USUAL_DOUBT));
}

PV_LOCAL_KERNEL(count_for_band, (float *to, const float *least, int low, int treble, int cells),
                (to, least, low, treble, cells)) {
#pragma omp simd
    for (int c = 0; c < cells; c++)
        to[c] = pv_maxf(least[c], SHARPEST_COUNTED) - (c < low ? 0 : MAIN_EXCESS) +
                (c < treble ? 0 : TREBLE_ALLOWANCE);
}

PV_LOCAL_KERNEL(reach_verdict, (float *to, const float *band, const float *peak, int cells),
                (to, band, peak, cells)) {
#pragma omp simd
    for (int c = 0; c < cells; c++)
        to[c] = pv_fade((band[c] - TONAL_BAND) * (1 / (NOISY_BAND - TONAL_BAND))) *
                pv_fade((peak[c] - TONAL_PEAK) * (1 / (NOISY_PEAK - TONAL_PEAK)));
}

// A click anywhere in the window is flat too, and would be spread over the frame as noise. The
// shortest window tells how much of the sound is at the centre: in noise, about all of it.
static float presence(const pv_survey *survey) {
    const float at_centre = pv_sum(survey->magnitudes[0], survey->short_cells);
    const float in_all = pv_sum(survey->magnitudes[PV_MAIN], survey->short_cells);
    return pv_clampf(at_centre / (LEAST_PRESENCE * in_all + PV_TINY) - 1, 0, 1);
}

void pv_noisiness_judge(pv_noisiness *n, const pv_survey *survey, const pv_job *job,
                        const float *allowed, const float *doubts, float seconds) {
    const int bins = job->bins - 1, cells = pv_cells_in(bins), low = pv_cells_in(job->low_bins);
    for (int level = 0; level <= survey->plan.doublings; level++) {
        follow_flatness(n->flatness[level], survey->magnitudes[PV_MAIN + level],
                        survey->powers[level], survey->powers[0],
                        pv_minf(1, seconds / PEAK_SECONDS), level ? low : cells);
        if (level)
            keep_least(n->least, n->flatness[level], doubts, low);
        else
            pv_copy(n->least, n->flatness[0], cells);
    }
    count_for_band(n->first, n->least, low, pv_cells_in((int)pv_plan_bin(&survey->plan, TREBLE_HZ)),
                   cells);
    for (int step = 1; step <= WIDEST_STEP; step *= 4) {
        pv_smooth(n->second, n->first, cells, step);
        pv_smooth(n->first, n->second, cells, 2 * step);
    }
    pv_approach(n->lately, n->first, pv_minf(1, seconds / BAND_SECONDS), cells);
    reach_verdict(n->first, n->lately, n->least, cells);
    pv_multiply(n->first, n->first, allowed, cells);
    pv_scale(n->first, n->first, presence(survey), cells);
    pv_regrid(n->of_bins, n->first, cells, -PV_CELL_OCTAVES);
    n->of_bins[bins] = n->of_bins[bins - 1];
}

void pv_noisiness_forget(pv_noisiness *noisiness, const float *taken, int bins) {
    for (int c = 0; c < pv_cells_in(bins); c++)
        noisiness->lately[c] -= pv_sum(taken + PV_CELL * c, PV_CELL) / PV_CELL *
                                pv_maxf(noisiness->lately[c] - TONAL_BAND, 0);
}
