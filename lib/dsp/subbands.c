#include "dsp/subbands.h"

#include "dsp/numbers.h"
#include "dsp/window.h"

enum { RUN = 4, RUN_SAMPLES = RUN * PV_LANES }; // are joined at once; no step is shorter

// Each band's wave turns upside down after two steps, so splitting needs only that much of it.
// Taken from half a sample earlier, its second step mirrors its first, so joining needs only one.
struct pv_subbands {
    int step;
    float *analysis, *synthesis; // windows over the span, the later half upside down
    pv_band_sample *by_time;     // for splitting: each sample of each group
    float *by_band;              // for joining: for each run, each band's cosine and sine
    pv_band_sample earlier[PV_BAND_GROUPS]; // turns a sample back by that half
};

// Sound comes back exactly if, of the four samples a step apart, the two windows' products add up
// to 1, and those across two steps cancel. These are the least weights that do it.
static void fit_synthesis(const pv_subbands *bands) {
    const int step = bands->step;
    for (int i = 0; i < step; i++) {
        const float *h = bands->analysis + i;
        const float h0 = h[0], h1 = h[step], h2 = h[2 * step], h3 = h[3 * step];
        const float early = h0 * h0 + h1 * h1, late = h2 * h2 + h3 * h3;
        const float share = early / (early + late);
        const float scale = 1 / ((float)step * (h1 * h2 - h0 * h3));
        float *g = bands->synthesis + i;
        g[0] = -h3 * share * scale;
        g[step] = h2 * share * scale;
        g[2 * step] = h1 * (1 - share) * scale;
        g[3 * step] = -h0 * (1 - share) * scale;
    }
}

static void fill_waves(pv_subbands *bands, int band) {
    const int step = bands->step, group = band / PV_LANES, lane = band % PV_LANES;
    const float turns = ((float)band + 0.5f) / (float)(2 * step); // a sample
    for (int i = 0; i < 2 * step; i++) {
        bands->by_time[i * PV_BAND_GROUPS + group].re[lane] = pv_cos_turns(turns * (float)i);
        bands->by_time[i * PV_BAND_GROUPS + group].im[lane] = -pv_sin_turns(turns * (float)i);
    }
    for (int i = 0; i < step; i++) {
        float *run = bands->by_band + (i / RUN_SAMPLES * PV_SUBBANDS + band) * 2 * RUN_SAMPLES;
        run[i % RUN_SAMPLES] = pv_cos_turns(turns * ((float)i + 0.5f));
        run[RUN_SAMPLES + i % RUN_SAMPLES] = -pv_sin_turns(turns * ((float)i + 0.5f));
    }
    bands->earlier[group].re[lane] = pv_cos_turns(turns / 2);
    bands->earlier[group].im[lane] = -pv_sin_turns(turns / 2);
}

pv_subbands *pv_subbands_create(pv_arena *arena, int step) {
    const int half = 2 * step, span = PV_SUBBAND_SPAN * step;
    const pv_subbands made = {.step = step,
                              .analysis = pv_hann_create(arena, span),
                              .synthesis = PV_TAKE(arena, float, span),
                              .by_time = PV_TAKE(arena, pv_band_sample, half * PV_BAND_GROUPS),
                              .by_band = PV_TAKE(arena, float, 2 * step * PV_SUBBANDS)};
    pv_subbands *bands = PV_TAKE(arena, pv_subbands, 1);
    if (arena->failed)
        return NULL;
    *bands = made;
    for (int i = 0; i < span; i++) // to a sum of 1
        bands->analysis[i] /= (float)(i < half ? half : -half);
    fit_synthesis(bands);
    for (int band = 0; band < PV_SUBBANDS; band++)
        fill_waves(bands, band);
    return bands;
}

PV_LOCAL_KERNEL(split,
                (const pv_subbands *bands, const float *sound, pv_band_sample *const *groups,
                 int at),
                (bands, sound, groups, at)) {
    const long half = 2L * bands->step;
    const float *window = bands->analysis;
    pv_band_sample sums[PV_BAND_GROUPS] = {0};
    for (long i = 0; i < half; i++) {
        const float folded = window[i] * sound[i] + window[half + i] * sound[half + i];
#pragma GCC unroll 4
        for (long g = 0; g < PV_BAND_GROUPS; g++) {
            sums[g].re += folded * bands->by_time[i * PV_BAND_GROUPS + g].re;
            sums[g].im += folded * bands->by_time[i * PV_BAND_GROUPS + g].im;
        }
    }
    for (int g = 0; g < PV_BAND_GROUPS; g++)
        groups[g][at] = sums[g];
}

void pv_subbands_split(const pv_subbands *bands, const float *sound, pv_band_sample *const *groups,
                       int at) {
    split(bands, sound, groups, at);
}

// Adds the vector to both halves of the span, through the window.
PV_INLINE void add_to_halves(float *sound, const float *window, long half, const pv_lanes *sum) {
    *(pv_lanes *)sound += *sum * *(const pv_lanes *)window;
    *(pv_lanes *)(sound + half) += *sum * *(const pv_lanes *)(window + half);
}

PV_LOCAL_KERNEL(join,
                (const pv_subbands *bands, float *sound, pv_band_sample *const *groups, int at),
                (bands, sound, groups, at)) {
    const long half = 2L * bands->step;
    const float *window = bands->synthesis;
    const pv_lanes *wave = (const pv_lanes *)bands->by_band;
    float re[PV_SUBBANDS], im[PV_SUBBANDS];
    for (long g = 0; g < PV_BAND_GROUPS; g++) {
        const pv_band_sample *x = groups[g] + at, *turn = bands->earlier + g;
        *(pv_lanes *)(re + g * PV_LANES) = x->re * turn->re - x->im * turn->im;
        *(pv_lanes *)(im + g * PV_LANES) = x->re * turn->im + x->im * turn->re;
    }
    for (long first = 0; first < half / 2; first += RUN_SAMPLES) {
        pv_lanes cosines[RUN] = {0}, sines[RUN] = {0};
        for (int band = 0; band < PV_SUBBANDS; band++, wave += 2 * RUN) {
#pragma GCC unroll 4
            for (int j = 0; j < RUN; j++) {
                cosines[j] += re[band] * wave[j];
                sines[j] += im[band] * wave[RUN + j];
            }
        }
#pragma GCC unroll 4
        for (long j = 0; j < RUN; j++) {
            const pv_lanes early = sines[j] + cosines[j], m = sines[j] - cosines[j];
            const pv_lanes late = PV_REVERSED(m);
            const long place = first + j * PV_LANES, mirrored = half - place - PV_LANES;
            add_to_halves(sound + place, window + place, half, &early);
            add_to_halves(sound + mirrored, window + mirrored, half, &late);
        }
    }
}

void pv_subbands_join(const pv_subbands *bands, float *sound, pv_band_sample *const *groups,
                      int at) {
    join(bands, sound, groups, at);
}
