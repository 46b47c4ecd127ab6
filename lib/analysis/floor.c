#include "analysis/floor.h"

#include "dsp/numbers.h"

enum { SIDE = 6 }; // bands averaged on each side

// All in log2 of power, 3 dB each.
#define VALLEY_DEPTH 1.05f // how far a band's lowest pair of bins lies under the mean of noise
#define NEAR_MARGIN 1.0f   // three bands are a rougher guide than a side is
#define EDGE_MARGIN 3.0f   // and so is a side cut short by 0 Hz, where rumble rises steeply

pv_floor pv_floor_create(pv_arena *arena, int size) {
    pv_floor floor = {.bands = size / 2 / PV_FLOOR_BAND};
    floor.power = PV_TAKE(arena, float, floor.bands);
    floor.scratch = PV_TAKE(arena, float, size / 2);
    float *padded = PV_TAKE(arena, float, floor.bands + 2 * SIDE);
    floor.valleys = padded ? padded + SIDE : NULL;
    return floor;
}

// Bins are taken in pairs, since a single one may be as near to nothing as it likes.
PV_LOCAL_KERNEL(find_valleys, (const pv_floor *floor, const float *power), (floor, power)) {
    const long bands = floor->bands;
    float *twos = floor->scratch, *fours = twos + 4 * bands, *valleys = floor->valleys;
#pragma omp simd
    for (long i = 0; i < 4 * bands; i++)
        twos[i] = power[2 * i + 1] + pv_minf(power[2 * i], power[2 * i + 2]);
#pragma omp simd
    for (long i = 0; i < 2 * bands; i++)
        fours[i] = pv_minf(twos[2 * i], twos[2 * i + 1]);
#pragma omp simd
    for (long i = 0; i < bands; i++)
        valleys[i] = pv_log2(pv_minf(fours[2 * i], fours[2 * i + 1]) + PV_TINY);
}

// The higher side counts, or the edge of a band of noise would stand out like a partial.
PV_LOCAL_KERNEL(take_higher_side, (const pv_floor *floor), (floor)) {
    const float *valleys = floor->valleys;
    float *power = floor->power;
    const int bands = floor->bands;
#pragma omp simd
    for (int band = 0; band < bands; band++) {
        const float *own = valleys + band;
        float below = 0, above = 0, counted = pv_clampf((float)band, 1, SIDE);
#pragma GCC unroll 8
        for (long i = 1; i <= SIDE; i++) {
            below += own[-i];
            above += own[i];
        }
        const float here = own[0], before = own[-1] + (band ? 0 : here);
        below += (band ? 0 : here) + EDGE_MARGIN * (SIDE - counted) / (SIDE - 1);
        below /= counted;
        const float close = (before + here + own[1]) * (1.0f / 3) - NEAR_MARGIN;
        power[band] = pv_exp2(pv_maxf(pv_maxf(below, above * (1.0f / SIDE)), close) + VALLEY_DEPTH);
    }
}

void pv_floor_measure(pv_floor *floor, const float *power) {
    find_valleys(floor, power);
    float *last = floor->valleys + floor->bands - 1;
    for (int i = 1; i <= SIDE; i++)
        last[i] = last[-pv_min(i, floor->bands - 1)];
    take_higher_side(floor);
}

void pv_floor_mark(const pv_floor *floor, pv_peaks *peaks) {
    for (int i = 0; i < peaks->count; i++)
        peaks->peak[i].noise = pv_floor_at(floor, peaks->peak[i].bin);
}
