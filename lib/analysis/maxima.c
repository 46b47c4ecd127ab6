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

enum { RISES = 1, STARTS_HILL = 2 };

PV_LOCAL_KERNEL(mark_slopes, (int *marks, const float *power, int n), (marks, power, n)) {
#pragma omp simd
    for (int k = 0; k < n; k++) {
        int rises = power[k] > power[k - 1], rose = power[k - 1] > power[k - 2];
        marks[k] = rises * RISES + (rises & !rose) * STARTS_HILL;
    }
}

int pv_find_hills(const float *power, int count, int *tops, int *hill) {
    mark_slopes(hill, power, count);
    hill[0] = RISES;
    if (count > 1)
        hill[1] &= RISES;
    // The last rising bin of a hill is its top; a falling one writes to the next, unused, place.
    long current = 0;
    for (int k = 0; k < count; k++) {
        const int mark = hill[k];
        current += mark >> 1;
        tops[current + 1 - (mark & RISES)] = k;
        hill[k] = (int)current;
    }
    return (int)current + 1;
}

#ifdef PV_HAS_WIDE_BUILD
// Eight bins lie on at most eight hills in a row, so one load and a shuffle do for a gather.
PV_WIDE_TARGET static int spread_by_eights(float *to, const float *of_hills, const int *hill,
                                           int count) {
    int k = 0;
    for (; k + 8 <= count; k += 8) {
        const __m256i which = _mm256_sub_epi32(_mm256_loadu_si256((const __m256i *)(hill + k)),
                                               _mm256_set1_epi32(hill[k]));
        _mm256_storeu_ps(to + k,
                         _mm256_permutevar8x32_ps(_mm256_loadu_ps(of_hills + hill[k]), which));
    }
    return k;
}
#endif

void pv_spread_hills(float *to, const float *of_hills, const int *hill, int count) {
    int k = 0;
#ifdef PV_HAS_WIDE_BUILD
    if (pv_cpu_is_wide())
        k = spread_by_eights(to, of_hills, hill, count);
#endif
    for (; k < count; k++)
        to[k] = of_hills[hill[k]];
}
