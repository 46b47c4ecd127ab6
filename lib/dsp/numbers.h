// Small arithmetic. All of it is branch-free, so loops that use it still vectorise.
#ifndef PV_NUMBERS_H
#define PV_NUMBERS_H

#include "dsp/non_finite.h"
#include "dsp/simd.h"

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#define PV_PI 3.14159265358979323846
#define PV_TAU (2 * PV_PI)
#define PV_COUNT(array) ((int)(sizeof(array) / sizeof(*(array))))

#define PV_REFERENCE_RATE 44100.0 // default sizes are stated for this rate
#define PV_LOWEST_RATE 1000.0     // everything is sized for rates from this
#define PV_HIGHEST_RATE 1536000.0 // to this
#define PV_TINY 1e-30f            // keeps quotients of powers finite, far below any sound
#define PV_LOUDEST 1e6f           // 120 dB over full scale: past it a sample is a fault

PV_INLINE int pv_min(int a, int b) {
    return a < b ? a : b;
}
PV_INLINE int pv_max(int a, int b) {
    return a > b ? a : b;
}
PV_INLINE float pv_minf(float a, float b) {
    return a < b ? a : b;
}
PV_INLINE float pv_maxf(float a, float b) {
    return a > b ? a : b;
}
PV_INLINE float pv_clampf(float x, float low, float high) {
    return pv_minf(pv_maxf(x, low), high);
}
PV_INLINE double pv_clamp(double x, double low, double high) {
    return x > high ? high : x > low ? x : low;
}

// NaN, infinity and absurd levels become silence. Every input passes through this once.
PV_INLINE float pv_sane(float x) {
    return fabsf(x) <= PV_LOUDEST ? x : 0.0f;
}

// Rounds a length that came of dividing by a speed, whose error must not tip a half downwards.
static inline double pv_whole_samples(double length) {
    const double tie = 1e-6;
    return round(length + tie);
}

// The power of two that lasts about as long at `rate` as `size` does at the reference rate.
static inline int pv_size_for_rate(int size, double rate) {
    return (int)ldexp(size, (int)lround(log2(rate / PV_REFERENCE_RATE)));
}

// Which step a place falls in, also below 0. `step` is a power of two.
static inline int64_t pv_step_at(int64_t place, int step) {
    return (place - (place & (step - 1))) / step;
}

// Where the parabola through three neighbouring values has its vertex, in steps from `middle`
// towards `next`. `guard` keeps the answer finite on a straight line.
PV_INLINE float pv_vertex(float previous, float middle, float next, float guard) {
    return (next - previous) / (2 * (2 * middle - next - previous) + guard);
}

// The mean of x[-reach] to x[reach], weighted by a triangle. `reach` must be a constant.
PV_INLINE float pv_mean_around(const float *x, int reach) {
    float sum = (float)(reach + 1) * x[0];
#pragma GCC unroll 8
    for (int i = 1; i <= reach; i++)
        sum += (float)(reach + 1 - i) * (x[-i] + x[i]);
    return sum * (1 / (float)((reach + 1) * (reach + 1)));
}

// Adding this to a float leaves no bits for a fraction, and the whole part in the lowest bits.
#define PV_NO_FRACTION 8388608.0f
enum { PV_WHOLE_BITS = 0x7fffff };

// To the nearest whole number, for |x| < 2^22. Unlike rintf this vectorises everywhere. Going by
// way of the magnitude and the bits keeps a compiler that may reorder sums from undoing it.
PV_INLINE float pv_round(float x) {
    const float shifted = fabsf(x) + PV_NO_FRACTION;
    int32_t bits;
    memcpy(&bits, &shifted, sizeof bits);
    return copysignf((float)(bits & PV_WHOLE_BITS), x);
}

// An angle in turns, brought into -0.5 .. 0.5.
PV_INLINE float pv_wrap_turns(float turns) {
    return turns - pv_round(turns);
}

// The same for a vector, but for the sign, which no cosine needs. In place, since how a vector is
// passed by value differs between the builds.
PV_INLINE void pv_wrap_lanes(pv_lanes *turns) {
    typedef int32_t bits __attribute__((vector_size(sizeof(pv_lanes))));
    const pv_lanes size = (pv_lanes)((bits)*turns & INT32_MAX);
    *turns =
        size - __builtin_convertvector((bits)(size + PV_NO_FRACTION) & PV_WHOLE_BITS, pv_lanes);
}

// sin(2 pi turns), to 3e-7: Taylor's series over a quarter turn.
PV_INLINE float pv_sin_turns(float turns) {
    float t = pv_wrap_turns(turns);
    float x = (float)PV_TAU * copysignf(0.25f - fabsf(0.25f - fabsf(t)), t), q = x * x;
    float high = 1.0f / 362880 - q * (1.0f / 39916800);
    return x + x * q * (-1.0f / 6 + q * (1.0f / 120 + q * (-1.0f / 5040 + q * high)));
}
PV_INLINE float pv_cos_turns(float turns) {
    return pv_sin_turns(0.25f - fabsf(pv_wrap_turns(turns)));
}

// atan2(y, x) in turns, to 1e-7: the series for atan, around the middle of each octant.
PV_INLINE float pv_angle_turns(float y, float x) {
    const float tan_sixteenth = 0.41421356f;
    float ax = fabsf(x), ay = fabsf(y), small = pv_minf(ax, ay), large = pv_maxf(ax, ay);
    bool steep = small > tan_sixteenth * large;
    float z = (steep ? small - large : small) / ((steep ? small + large : large) + 1e-37f);
    float q = z * z, high = 1.0f / 9 + q * (-1.0f / 11 + q * (1.0f / 15));
    float arc = z + z * q * (-1.0f / 3 + q * (1.0f / 5 + q * (-1.0f / 7 + q * high)));
    float turns = arc * (float)(1 / PV_TAU) + (steep ? 0.125f : 0.0f);
    turns = ay > ax ? 0.25f - turns : turns;
    return copysignf(x < 0 ? 0.5f - turns : turns, y);
}

// sqrtf for kernels. 32-bit NEON has no root, so there it is found from the halved exponent by
// Newton's method, to within the last bits.
PV_INLINE float pv_sqrt(float x) {
#ifdef PV_NARROW_NEON
    const int32_t first_guess = 0x5f3759df;
    int32_t bits;
    float inverse;
    x = pv_minf(x, FLT_MAX);
    memcpy(&bits, &x, sizeof bits);
    bits = first_guess - ((bits & INT32_MAX) >> 1);
    memcpy(&inverse, &bits, sizeof inverse);
#pragma GCC unroll 3
    for (int step = 0; step < 3; step++)
        inverse *= 1.5f - 0.5f * (x * inverse) * inverse;
    return x * inverse;
#else
    return sqrtf(x);
#endif
}

// log2 of a positive normal number, to 3e-6: exponent bits, then the series for atanh.
PV_INLINE float pv_log2(float x) {
    const int32_t root_half = 0x3f3504f3, mantissa_bits = 23;
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    int32_t exponent = (bits - root_half) >> mantissa_bits;
    bits -= exponent * (1 << mantissa_bits);
    memcpy(&x, &bits, sizeof x);
    float z = (x - 1) / (x + 1), q = z * z, twice_log2_e = 2.88539008f;
    return (float)exponent + twice_log2_e * z * (1 + q * (1.0f / 3 + q * (1.0f / 5 + q / 7)));
}

// The same to 0.008. A float's bits are nearly its logarithm, and a parabola makes up the rest.
PV_INLINE float pv_rough_log2(float x) {
    const int32_t one = 0x3f800000, mantissa = 0x7fffff;
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    const float fraction = (float)(bits & mantissa) * 0x1p-23f;
    return (float)(bits - one) * 0x1p-23f + 0.3466f * fraction * (1 - fraction);
}

// 2 to the x, to a relative 4e-6, saturating at 2 to the +-120.
PV_INLINE float pv_exp2(float x) {
    const int32_t bias = 127, mantissa_bits = 23;
    x = pv_clampf(x, -120, 120);
    float whole = pv_round(x), y = (x - whole) * 0.69314718f, scale;
    int32_t bits = ((int32_t)whole + bias) * (1 << mantissa_bits);
    memcpy(&scale, &bits, sizeof scale);
    return scale * (1 + y * (1 + y * (0.5f + y * (1.0f / 6 + y * (1.0f / 24 + y * (1.0f / 120))))));
}

#endif
