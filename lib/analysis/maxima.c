// Spectra are too irregular for branch prediction, so comparisons are made in vectors and the
// lists are then gathered without branches.
#include "analysis/maxima.h"

#include "dsp/numbers.h"

#ifdef PV_HAS_WIDE_BUILD
#include <immintrin.h>
#endif

enum { BATCH = 256 };

PV_LOCAL_KERNEL(mark_maxima, (int *marks, const float *power, float floor, int n),
                (marks, power, floor, n)) {
#pragma omp simd
    for (int k = 0; k < n; k++)
        marks[k] = (power[k] > floor) & (power[k] > power[k - 1]) & (power[k] >= power[k + 1]);
}

int pv_find_maxima(const float *power, int first, int end, float floor, int *bins) {
    int found = 0, marks[BATCH];
    for (; first < end; first += BATCH) {
        const int n = pv_min(BATCH, end - first);
        mark_maxima(marks, power + first, floor, n);
        for (int k = 0; k < n; k++) {
            bins[found] = first + k;
            found += marks[k];
        }
    }
    return found;
}

// A region starts at each bin that rises after one that did not. Bytes of 0 or 1, times this,
// become their running sum, so eight bins are numbered at once.
#define RUNNING_SUM 0x0101010101010101u
enum { RUN = 128 }; // bins; the regions in one fit in a byte
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the running sum goes up the bytes");

PV_LOCAL_KERNEL(number_run, (int *region, const float *power, int n, int before, bool is_first),
                (region, power, n, before, is_first)) {
    uint8_t starts[RUN] = {0};
#pragma omp simd
    for (int k = 0; k < n; k++)
        starts[k] = (power[k] > power[k - 1]) & (power[k - 1] <= power[k - 2]);
    if (is_first)
        starts[0] = starts[1] = 0;
    for (uint64_t k = 0, eight, so_far = 0; k < RUN; k += sizeof eight) {
        memcpy(&eight, starts + k, sizeof eight);
        eight *= RUNNING_SUM;
        const uint64_t numbers = eight + so_far * RUNNING_SUM;
        memcpy(starts + k, &numbers, sizeof numbers);
        so_far += eight >> (64 - 8);
    }
#pragma omp simd
    for (int k = 0; k < n; k++)
        region[k] = before + starts[k];
}

int pv_number_regions(const float *power, int count, int *region) {
    for (int k = 0; k < count; k += RUN)
        number_run(region + k, power + k, pv_min(RUN, count - k), k ? region[k - 1] : 0, k == 0);
    return region[count - 1] + 1;
}

// The last rising bin of a region is its top; a falling one writes to the next, unused, place.
PV_LOCAL_KERNEL(note_peaks, (int *peaks, const int *region, const float *power, int first, int n),
                (peaks, region, power, first, n)) {
    int places[BATCH];
#pragma omp simd
    for (int k = 0; k < n; k++)
        places[k] = region[first + k] + (power[first + k] <= power[first + k - 1]);
#pragma GCC unroll 8
    for (int k = 0; k < n; k++)
        peaks[places[k]] = first + k;
}

int pv_find_regions(const float *power, int count, int *peaks, int *region) {
    const int regions = pv_number_regions(power, count, region);
    peaks[0] = 0;
    for (int k = 1; k < count; k += BATCH)
        note_peaks(peaks, region, power, k, pv_min(BATCH, count - k));
    return regions;
}

#ifdef PV_HAS_WIDE_BUILD
// Eight bins lie on at most eight regions in a row, so one load and a shuffle do for a gather.
PV_WIDE_TARGET static int spread_by_eights(float *to, const float *of_regions, const int *region,
                                           int count) {
    int k = 0;
    for (; k + 8 <= count; k += 8) {
        const __m256i which = _mm256_sub_epi32(_mm256_loadu_si256((const __m256i *)(region + k)),
                                               _mm256_set1_epi32(region[k]));
        _mm256_storeu_ps(to + k,
                         _mm256_permutevar8x32_ps(_mm256_loadu_ps(of_regions + region[k]), which));
    }
    return k;
}
#endif

void pv_spread_regions(float *to, const float *of_regions, const int *region, int count) {
    int k = 0;
#ifdef PV_HAS_WIDE_BUILD
    if (pv_cpu_is_wide())
        k = spread_by_eights(to, of_regions, region, count);
#endif
    for (; k < count; k++)
        to[k] = of_regions[region[k]];
}
