#include "dsp/subbands.h"

#include "dsp/numbers.h"

enum { RUN = 4, RUN_SAMPLES = RUN * PV_LANES }; // are joined at once: the shortest half span

// Each band's wave turns upside down after two steps, so half the span's worth of it is enough.
struct pv_subbands {
    int step;
    float *analysis, *synthesis; // windows over the span, the later half upside down
    pv_band_sample *by_time;     // the waves: for each sample, each group
    float *by_band;              // and for each run, the parts in the order of the groups' samples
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

pv_subbands *pv_subbands_create(pv_arena *arena, int step) {
    const int half = 2 * step, span = PV_SUBBAND_SPAN * step;
    const pv_subbands made = {step, PV_TAKE(arena, float, span), PV_TAKE(arena, float, span),
                              PV_TAKE(arena, pv_band_sample, PV_BAND_GROUPS * half),
                              PV_TAKE(arena, float, 2 * PV_SUBBANDS * half)};
    pv_subbands *bands = PV_TAKE(arena, pv_subbands, 1);
    if (arena->failed)
        return NULL;
    *bands = made;
    for (int i = 0; i < span; i++) { // Hann, with a sum of 1
        const float hann = (1 - pv_cos_turns((float)i / (float)span)) / (float)span;
        bands->analysis[i] = i < half ? hann : -hann;
    }
    fit_synthesis(bands);
    for (int b = 0; b < PV_SUBBANDS; b++)
        for (int i = 0; i < half; i++) {
            const float turns = ((float)b + 0.5f) * (float)i / (float)half;
            pv_band_sample *wave = bands->by_time + i * PV_BAND_GROUPS + b / PV_LANES;
            float *run =
                bands->by_band +
                (i / RUN_SAMPLES * 2 * PV_SUBBANDS + b + b / PV_LANES * PV_LANES) * RUN_SAMPLES;
            wave->re[b % PV_LANES] = run[i % RUN_SAMPLES] = pv_cos_turns(turns);
            wave->im[b % PV_LANES] = run[PV_LANES * RUN_SAMPLES + i % RUN_SAMPLES] =
                -pv_sin_turns(turns);
        }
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
#pragma GCC unroll 2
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

typedef pv_lanes __attribute__((may_alias)) run_lanes;

PV_LOCAL_KERNEL(join,
                (const pv_subbands *bands, float *sound, pv_band_sample *const *groups, int at),
                (bands, sound, groups, at)) {
    const long half = 2L * bands->step / PV_LANES;
    const run_lanes *window = (const run_lanes *)bands->synthesis;
    const run_lanes *wave = (const run_lanes *)bands->by_band;
    run_lanes *to = (run_lanes *)sound;
    float parts[2 * PV_SUBBANDS];
    for (int g = 0; g < PV_BAND_GROUPS; g++)
        memcpy(parts + 2 * PV_LANES * g, groups[g] + at, sizeof **groups);
    for (long i = 0; i < half; i += RUN) {
        // Two sums a vector, so that none waits for the one before.
        pv_lanes sums[2 * RUN] = {0};
        for (int part = 0; part < 2 * PV_SUBBANDS; part += 2, wave += 2 * RUN) {
#pragma GCC unroll 8
            for (int j = 0; j < 2 * RUN; j++)
                sums[j] += parts[part + j / RUN] * wave[j];
        }
#pragma GCC unroll 4
        for (long j = 0; j < RUN; j++) {
            const pv_lanes sum = sums[j] + sums[RUN + j];
            to[i + j] += sum * window[i + j];
            to[half + i + j] += sum * window[half + i + j];
        }
    }
}

void pv_subbands_join(const pv_subbands *bands, float *sound, pv_band_sample *const *groups,
                      int at) {
    join(bands, sound, groups, at);
}
