#include "stretch/auto/resolution/flatness.h"

#include "dsp/fft.h"
#include "dsp/numbers.h"

enum { REACH = 4 }; // main bins either side: one partial's region, and its neighbours' feet

// A long window that holds this many times the main window's power mostly holds sound of another
// time, which it would spread to this one. The rest counts against it, up to a flatness of 1.
#define MOST_EXCESS 3.0f
#define FLATTEST 2.0f

pv_flatness_meter pv_flatness_meter_create(pv_arena *arena, const pv_plan *plan) {
    return (pv_flatness_meter){.magnitudes = pv_bins_create(arena, plan->size),
                               .powers = pv_bins_create(arena, plan->size),
                               .main_powers = pv_bins_create(arena, plan->size)};
}

// Means over the `scale` bins of a long window that lie around each main bin.
PV_INLINE void gather_by(pv_flatness_meter meter, const float *power, long scale, long bins) {
    power -= scale / 2;
#pragma omp simd
    for (long k = 0; k < bins; k++) {
        float roots = 0, sum = 0;
#pragma GCC unroll 4
        for (long i = 0; i < scale; i++) {
            roots += pv_sqrt(power[scale * k + i]);
            sum += power[scale * k + i];
        }
        meter.magnitudes[k] = roots / (float)scale;
        meter.powers[k] = sum / (float)scale;
    }
}

PV_LOCAL_KERNEL(gather, (pv_flatness_meter meter, const float *power, int level, int bins),
                (meter, power, level, bins)) {
    _Static_assert(PV_MOST_DOUBLINGS == 2, "each level needs its own loop");
    if (level == 0)
        gather_by(meter, power, 1, bins);
    else if (level == 1)
        gather_by(meter, power, 2, bins);
    else
        gather_by(meter, power, 4, bins);
}

static void mirror_ends(float *x, int bins) {
    for (int i = 1; i <= REACH; i++) {
        x[-i] = x[i];
        x[bins - 1 + i] = x[bins - 1 - i];
    }
}

// To 0.008. A float's bits are nearly its logarithm, and a parabola makes up the rest.
PV_INLINE float rough_log2(float x) {
    const int32_t one = 0x3f800000, mantissa = 0x7fffff;
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    const float fraction = (float)(bits & mantissa) * 0x1p-23f;
    return (float)(bits - one) * 0x1p-23f + 0.3466f * fraction * (1 - fraction);
}

PV_LOCAL_KERNEL(rate, (float *flatness, pv_flatness_meter meter, int level, float news, int bins),
                (flatness, meter, level, news, bins)) {
    const float most = MOST_EXCESS * (float)(1 << level); // a longer window has more power anyway
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float magnitude = pv_mean_around(meter.magnitudes + k, REACH);
        const float power = pv_mean_around(meter.powers + k, REACH), main = meter.main_powers[k];
        meter.main_powers[k] = level ? main : power;
        const float counted = pv_minf(power, most * meter.main_powers[k]);
        const float ratio = (magnitude * magnitude + PV_TINY) / (counted + PV_TINY);
        flatness[k] = (1 - news) * flatness[k] + news * rough_log2(pv_minf(ratio, FLATTEST));
    }
}

void pv_flatness_update(pv_flatness_meter meter, float *flatness, const float *power, int level,
                        float news, int bins) {
    gather(meter, power, level, bins);
    mirror_ends(meter.magnitudes, bins);
    mirror_ends(meter.powers, bins);
    rate(flatness, meter, level, news, bins);
}

PV_KERNEL(pv_patches_of, (float *patches, const float *bins, int count), (patches, bins, count)) {
#pragma omp simd
    for (long p = 0; p < count; p++) {
        float sum = 0;
#pragma GCC unroll 8
        for (long i = 0; i < PV_BIN_STEP; i++)
            sum += bins[PV_BIN_STEP * p + i];
        patches[p] = sum / PV_BIN_STEP;
    }
}

void pv_patches_blur(float *blurred, const float *patches, int count, int reach) {
    float sum = 0;
    for (int p = -reach; p < count; p++) {
        sum +=
            (p + reach < count ? patches[p + reach] : 0) - (p > reach ? patches[p - reach - 1] : 0);
        if (p >= 0)
            blurred[p] = sum / (float)(pv_min(p + reach, count - 1) - pv_max(p - reach, 0) + 1);
    }
}
