#include "analysis/envelope.h"

#include "analysis/maxima.h"
#include "dsp/fft.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"

// A maximum is no partial if it lies in the shadow of a neighbour. A shadow starts
// this far below its peak and falls at this slope, steeper than the flank of any formant.
#define SHADOW_DB 3.0f
#define SHADOW_DB_PER_HZ 0.06f
#define DEPTH_DB 80.0f   // below the strongest peak there is only rounding noise to lift
#define DB (1 / 3.0103f) // in log2 of power

struct pv_envelope {
    int bins;
    float slope;
    int *tops;
    float *places, *levels, *shadows, *curve;
};

pv_envelope *pv_envelope_create(pv_arena *arena, int size, double rate) {
    pv_envelope *envelope = PV_TAKE(arena, pv_envelope, 1);
    if (envelope)
        *envelope = (pv_envelope){
            .bins = size / 2 + 1,
            .slope = SHADOW_DB_PER_HZ * DB * (float)(rate / size),
            .tops = PV_TAKE(arena, int, size / 4 + 3),
            .places = PV_TAKE(arena, float, size / 4 + 3),
            .levels = PV_TAKE(arena, float, size / 4 + 3),
            .shadows = PV_TAKE(arena, float, size / 4 + 3),
            .curve = pv_bins_create(arena, size),
        };
    return envelope;
}

PV_LOCAL_KERNEL(take_logs, (float *logs, const float *power, int n), (logs, power, n)) {
#pragma omp simd
    for (int k = 0; k < n; k++)
        logs[k] = pv_log2(power[k] + PV_TINY);
}

// A parabola through each maximum gives its true place and level.
PV_LOCAL_KERNEL(refine, (const pv_envelope *envelope, int count), (envelope, count)) {
    const float most_scalloping = 1.5f * DB, flat = 1e-6f;
    float *lower = envelope->places, *levels = envelope->levels, *upper = envelope->shadows;
    const int *tops = envelope->tops;
    for (int i = 0; i < count; i++) {
        const float *top = envelope->curve + tops[i];
        lower[i] = top[-1];
        levels[i] = top[0];
        upper[i] = top[1];
    }
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float offset = pv_vertex(lower[i], levels[i], upper[i], flat);
        levels[i] += pv_minf((upper[i] - lower[i]) * offset / 4, most_scalloping);
        envelope->places[i] = (float)tops[i] + offset;
    }
}

static int drop_shadowed(pv_envelope *envelope, int count) {
    float *places = envelope->places, *levels = envelope->levels, *from_above = envelope->shadows;
    float reach = -INFINITY;
    for (int i = count - 1; i >= 0; i--) {
        from_above[i] = reach + envelope->slope * places[i];
        reach = pv_maxf(reach, levels[i] - envelope->slope * places[i]);
    }
    int kept = 0;
    reach = -INFINITY;
    for (int i = 0; i < count; i++) {
        const float place = places[i], level = levels[i];
        const float shadow = pv_maxf(reach - envelope->slope * place, from_above[i]);
        reach = pv_maxf(reach, level + envelope->slope * place);
        places[kept] = place;
        levels[kept] = level;
        kept += level > shadow - SHADOW_DB * DB;
    }
    return kept;
}

// Lines are drawn in whole vectors, since they are short; each overwrites what the last had too
// much. The curve's guard bins take that of the last.
PV_LOCAL_KERNEL(join_tops, (const pv_envelope *envelope, int count, float floor),
                (envelope, count, floor)) {
    float *curve = envelope->curve;
    const float *places = envelope->places, *levels = envelope->levels;
    int k = 0;
    for (int i = 0; i < count; i++) {
        const float slope = i ? (levels[i] - levels[i - 1]) / (places[i] - places[i - 1]) : 0;
        const int end = (int)places[i] + 1;
        for (; k < end; k += PV_LANES)
            *(pv_lanes *)(curve + k) = levels[i] + slope * (PV_COUNTING + ((float)k - places[i]));
        k = end;
    }
    pv_fill(curve + k, count ? levels[count - 1] : floor, envelope->bins - k);
    pv_zero(curve + envelope->bins, PV_LANES);
#pragma omp simd
    for (int i = 0; i < envelope->bins; i++)
        curve[i] = pv_maxf(curve[i], floor);
}

const float *pv_envelope_find(pv_envelope *envelope, const float *power) {
    float lowest = 0, highest = pv_log2(PV_TINY);
    take_logs(envelope->curve, power, envelope->bins);
    const int count = pv_find_maxima(power, 1, envelope->bins - 1, 0, envelope->tops);
    refine(envelope, count);
    pv_extremes(&lowest, &highest, envelope->levels, count);
    join_tops(envelope, drop_shadowed(envelope, count), highest - DEPTH_DB * DB);
    return envelope->curve;
}
