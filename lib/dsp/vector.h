// Kernels over arrays of samples and bins. Arrays need no alignment; an output may be the very
// same array as an input, but may not overlap one otherwise.
#ifndef PV_VECTOR_H
#define PV_VECTOR_H

#include "dsp/fft.h"
#include "dsp/simd.h"

#include <string.h>

static inline void pv_copy(float *to, const float *from, int n) {
    memmove(to, from, (size_t)n * sizeof *to);
}
static inline void pv_zero(float *to, int n) {
    memset(to, 0, (size_t)n * sizeof *to);
}

// clang-format off
PV_KERNEL_DECLARE(pv_copy_sane, (float *to, const float *from, int n)); // see pv_sane
PV_KERNEL_DECLARE(pv_fill, (float *to, float value, int n));
PV_KERNEL_DECLARE(pv_reverse, (float *samples, int count));
PV_KERNEL_DECLARE(pv_add_constant, (float *to, float value, int n));
// Widens the two bounds to take in the samples.
PV_KERNEL_DECLARE(pv_extremes, (float *lowest, float *highest, const float *from, int n));
PV_KERNEL_DECLARE(pv_scale, (float *to, const float *from, float gain, int n));
PV_KERNEL_DECLARE(pv_add_scaled, (float *to, const float *from, float gain, int n));
// Moves `to` that share of the way; from 1, all of it.
PV_KERNEL_DECLARE(pv_approach, (float *to, const float *goal, float share, int n));
PV_KERNEL_DECLARE(pv_multiply, (float *to, const float *a, const float *b, int n));
PV_KERNEL_DECLARE(pv_add_product, (float *to, const float *a, const float *b, int n));
// Takes the window, and the gain of a `size`-point inverse transform, out of its result.
PV_KERNEL_DECLARE(pv_unwindow, (float *to, const float *from, const float *window, float size, int count));
PV_KERNEL_DECLARE(pv_dot, (float *result, const float *a, const float *b, int n));
// to[i] is the dot product of `pattern` with the `length` samples from from[i]. It works in whole
// runs, so both need room for `count` rounded up to that.
enum { PV_CORRELATION_RUN = 32 };
PV_KERNEL_DECLARE(pv_correlate, (float *to, const float *from, const float *pattern, int length, int count));

PV_KERNEL_DECLARE(pv_power, (float *to, pv_spectrum x, int n));
PV_KERNEL_DECLARE(pv_add_power, (float *to, pv_spectrum x, int n));
// to = a * b
PV_KERNEL_DECLARE(pv_rotate, (pv_spectrum to, pv_spectrum a, pv_spectrum b, int n));
// to = a * conj(b), and to += a * conj(b)
PV_KERNEL_DECLARE(pv_cross, (pv_spectrum to, pv_spectrum a, pv_spectrum b, int n));
PV_KERNEL_DECLARE(pv_add_cross, (pv_spectrum to, pv_spectrum a, pv_spectrum b, int n));
// to = x / |x|, or 1 where x is too small to have an angle
PV_KERNEL_DECLARE(pv_normalise, (pv_spectrum to, pv_spectrum x, int n));
// Between phasors and angles in turns.
PV_KERNEL_DECLARE(pv_angles, (float *turns, pv_spectrum x, int n));
PV_KERNEL_DECLARE(pv_phasors, (pv_spectrum to, const float *turns, int n));
// clang-format on

// to = x * gains, and to += x * gains
static inline void pv_weigh(pv_spectrum to, pv_spectrum x, const float *gains, int n) {
    pv_multiply(to.re, x.re, gains, n);
    pv_multiply(to.im, x.im, gains, n);
}
static inline void pv_add_weighed(pv_spectrum to, pv_spectrum x, const float *gains, int n) {
    pv_add_product(to.re, x.re, gains, n);
    pv_add_product(to.im, x.im, gains, n);
}

PV_INLINE float pv_sum(const float *from, int n) {
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < n; i++)
        sum += from[i];
    return sum;
}

// The greatest magnitude; 0 of nothing.
static inline float pv_peak_of(const float *from, int n) {
    float lowest = 0, highest = 0;
    pv_extremes(&lowest, &highest, from, n);
    return highest > -lowest ? highest : -lowest;
}

#endif
