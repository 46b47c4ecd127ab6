#include "dsp/vector.h"

#include "dsp/numbers.h"

PV_KERNEL(pv_copy_sane, (float *to, const float *from, int n), (to, from, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++)
        to[i] = pv_sane(from[i]);
}

PV_KERNEL(pv_fill, (float *to, float value, int n), (to, value, n)) {
    for (int i = 0; i < n; i++)
        to[i] = value;
}

PV_KERNEL(pv_add_constant, (float *to, float value, int n), (to, value, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++)
        to[i] += value;
}

PV_KERNEL(pv_extremes, (float *lowest, float *highest, const float *from, int n),
          (lowest, highest, from, n)) {
    float low = *lowest, high = *highest;
#pragma omp simd reduction(min : low) reduction(max : high)
    for (int i = 0; i < n; i++) {
        low = pv_minf(low, from[i]);
        high = pv_maxf(high, from[i]);
    }
    *lowest = low;
    *highest = high;
}

PV_KERNEL(pv_scale, (float *to, const float *from, float gain, int n), (to, from, gain, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++)
        to[i] = gain * from[i];
}

PV_KERNEL(pv_add_scaled, (float *to, const float *from, float gain, int n), (to, from, gain, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++)
        to[i] += gain * from[i];
}

PV_KERNEL(pv_approach, (float *to, const float *goal, float share, int n), (to, goal, share, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++)
        to[i] = (1 - share) * to[i] + share * goal[i];
}

PV_KERNEL(pv_multiply, (float *to, const float *a, const float *b, int n), (to, a, b, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++)
        to[i] = a[i] * b[i];
}

PV_KERNEL(pv_add_product, (float *to, const float *a, const float *b, int n), (to, a, b, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++)
        to[i] += a[i] * b[i];
}

PV_KERNEL(pv_dot, (float *result, const float *a, const float *b, int n), (result, a, b, n)) {
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < n; i++)
        sum += a[i] * b[i];
    *result = sum;
}

PV_KERNEL(pv_power, (float *to, pv_spectrum x, int n), (to, x, n)) {
#pragma omp simd
    for (int k = 0; k < n; k++)
        to[k] = x.re[k] * x.re[k] + x.im[k] * x.im[k];
}

PV_KERNEL(pv_add_power, (float *to, pv_spectrum x, int n), (to, x, n)) {
#pragma omp simd
    for (int k = 0; k < n; k++)
        to[k] += x.re[k] * x.re[k] + x.im[k] * x.im[k];
}

PV_KERNEL(pv_rotate, (pv_spectrum to, pv_spectrum a, pv_spectrum b, int n), (to, a, b, n)) {
#pragma omp simd
    for (int k = 0; k < n; k++) {
        float ar = a.re[k], ai = a.im[k], br = b.re[k], bi = b.im[k];
        to.re[k] = ar * br - ai * bi;
        to.im[k] = ar * bi + ai * br;
    }
}

PV_KERNEL(pv_cross, (pv_spectrum to, pv_spectrum a, pv_spectrum b, int n), (to, a, b, n)) {
#pragma omp simd
    for (int k = 0; k < n; k++) {
        float ar = a.re[k], ai = a.im[k], br = b.re[k], bi = b.im[k];
        to.re[k] = ar * br + ai * bi;
        to.im[k] = ai * br - ar * bi;
    }
}

PV_KERNEL(pv_add_cross, (pv_spectrum to, pv_spectrum a, pv_spectrum b, int n), (to, a, b, n)) {
#pragma omp simd
    for (int k = 0; k < n; k++) {
        float ar = a.re[k], ai = a.im[k], br = b.re[k], bi = b.im[k];
        to.re[k] += ar * br + ai * bi;
        to.im[k] += ai * br - ar * bi;
    }
}

PV_KERNEL(pv_normalise, (pv_spectrum to, pv_spectrum x, int n), (to, x, n)) {
#pragma omp simd
    for (int k = 0; k < n; k++) {
        // Products of spectra would overflow if squared, so bring them near 1 first.
        float size = fabsf(x.re[k]) + fabsf(x.im[k]), shrink = 1 / (size + PV_TINY);
        float re = size > PV_TINY ? x.re[k] * shrink : 1,
              im = size > PV_TINY ? x.im[k] * shrink : 0;
        float scale = 1 / pv_sqrt(re * re + im * im);
        to.re[k] = re * scale;
        to.im[k] = im * scale;
    }
}

PV_KERNEL(pv_angles, (float *turns, pv_spectrum x, int n), (turns, x, n)) {
#pragma omp simd
    for (int k = 0; k < n; k++)
        turns[k] = pv_angle_turns(x.im[k], x.re[k]);
}

PV_KERNEL(pv_phasors, (pv_spectrum to, const float *turns, int n), (to, turns, n)) {
#pragma omp simd
    for (int k = 0; k < n; k++) {
        float angle = turns[k];
        to.re[k] = pv_cos_turns(angle);
        to.im[k] = pv_sin_turns(angle);
    }
}

PV_KERNEL(pv_reverse, (float *samples, int count), (samples, count)) {
    float *last = samples + count - 1;
#pragma omp simd
    for (long i = 0; i < count / 2; i++) {
        const float early = samples[i];
        samples[i] = last[-i];
        last[-i] = early;
    }
}

PV_KERNEL(pv_unwindow, (float *to, const float *from, const float *window, float size, int count),
          (to, from, window, size, count)) {
#pragma omp simd
    for (int i = 0; i < count; i++)
        to[i] = from[i] / (size * window[i]);
}

PV_KERNEL(pv_correlate, (float *to, const float *from, const float *pattern, int length, int count),
          (to, from, pattern, length, count)) {
    enum { VECTORS = PV_CORRELATION_RUN / PV_LANES };
    for (int done = 0; done < count; done += PV_CORRELATION_RUN) {
        pv_lanes sums[VECTORS] = {{0}};
        for (int i = 0; i < length; i++) {
#pragma GCC unroll 8
            for (int j = 0; j < VECTORS; j++)
                sums[j] += pattern[i] * ((const pv_lanes *)(from + done + i))[j];
        }
        memcpy(to + done, sums, sizeof sums);
    }
}
