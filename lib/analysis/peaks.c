#include "analysis/peaks.h"

#include "analysis/maxima.h"
#include "dsp/numbers.h"

enum { REGION_REACH = 12 };   // bins; a steady partial's skirt is 75 dB down there
#define FAINTEST_POWER 1e-16f // over 180 dB down at any size, and safe to divide by

pv_peaks pv_peaks_create(pv_arena *arena, int size) {
    pv_peaks peaks = {.size = size};
    peaks.peak = PV_TAKE(arena, pv_peak, size / 4 + 1);
    peaks.order = PV_TAKE(arena, int, size / 4 + 2);
    peaks.keys = PV_TAKE(arena, float, size / 4 + 1);
    return peaks;
}

void pv_peaks_pick(pv_peaks *peaks, const float *power, int first, int last, float range_db) {
    int *bins = peaks->order;
    const int found = pv_find_maxima(power, pv_max(first, 1), pv_min(last + 1, peaks->size / 2),
                                     FAINTEST_POWER, bins);
    float strongest = 0;
    for (int i = 0; i < found; i++)
        strongest = pv_maxf(strongest, power[bins[i]]);
    const float least = strongest * powf(10, -0.1f * range_db);
    int count = 0;
    for (int i = 0; i < found; i++) {
        peaks->peak[count] = (pv_peak){.bin = bins[i], .power = power[bins[i]]};
        count += power[bins[i]] >= least;
    }
    peaks->count = count;
}

PV_LOCAL_KERNEL(count_above, (int *result, const float *keys, int n, float level),
                (result, keys, n, level)) {
    int count = 0;
#pragma omp simd reduction(+ : count)
    for (int i = 0; i < n; i++)
        count += keys[i] > level;
    *result = count;
}

// Positive floats are ordered as their bits are, so the cut is found by halving a range of bits.
void pv_peaks_keep_loudest(pv_peaks *peaks, int most) {
    if (peaks->count <= most)
        return;
    for (int i = 0; i < peaks->count; i++)
        peaks->keys[i] = peaks->peak[i].power;
    const uint32_t infinity = 0x7f800000;
    uint32_t low = 0, high = infinity; // more than `most` lie above `low`, no more above `high`
    float level = INFINITY;
    int above = 0;
    while (high - low > 1 && above < most) {
        const uint32_t middle = low + (high - low) / 2;
        float trial;
        int count;
        memcpy(&trial, &middle, sizeof trial);
        count_above(&count, peaks->keys, peaks->count, trial);
        if (count > most) {
            low = middle;
        } else {
            high = middle;
            level = trial;
            above = count;
        }
    }
    int kept = 0, ties = most - above;
    for (int i = 0; i < peaks->count; i++) {
        peaks->peak[kept] = peaks->peak[i];
        kept += peaks->keys[i] > level || (peaks->keys[i] == level && ties-- > 0);
    }
    peaks->count = kept;
}

static int slope_length(const float *top, int step, int room) {
    int distance = 1;
    while (distance < pv_min(REGION_REACH, room) &&
           top[(distance + 1) * step] < top[distance * step])
        distance++;
    return distance;
}

void pv_peaks_find_regions(pv_peaks *peaks, const float *power) {
    for (pv_peak *peak = peaks->peak; peak < peaks->peak + peaks->count; peak++) {
        peak->lower = slope_length(power + peak->bin, -1, peak->bin);
        peak->upper = slope_length(power + peak->bin, 1, peaks->size / 2 - peak->bin);
    }
}

// A peak's place is the number of louder ones. Counting has no branches to mispredict, and beats
// sorting up to a thousand peaks.
PV_LOCAL_KERNEL(place_by_counting, (int *order, const float *keys, int n), (order, keys, n)) {
    for (int i = 0; i < n; i++) {
        const float key = keys[i];
        int place = 0;
#pragma omp simd reduction(+ : place)
        for (int j = 0; j < n; j++)
            place += (keys[j] > key) | ((keys[j] == key) & (j < i));
        order[place] = i;
    }
}

void pv_rank(int *order, const float *keys, int count) {
    place_by_counting(order, keys, count);
}

void pv_peaks_rank(pv_peaks *peaks) {
    for (int i = 0; i < peaks->count; i++)
        peaks->keys[i] = pv_maxf(peaks->peak[i].amplitude, 0);
    pv_rank(peaks->order, peaks->keys, peaks->count);
}

void pv_peaks_copy(pv_peaks *to, const pv_peaks *from) {
    memcpy(to->peak, from->peak, (size_t)from->count * sizeof *to->peak);
    to->count = from->count;
    to->swept = from->swept;
}
