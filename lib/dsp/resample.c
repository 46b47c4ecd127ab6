#include "dsp/resample.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

// Straight lines between this many phases are true to -80 dB at the Nyquist frequency.
enum { TAPS = 2 * PV_RESAMPLE_REACH, PHASES = 128, BATCH = 32 };
#define KAISER_BETA 7.0f // images 70 dB down

struct pv_resampler {
    float taps[PHASES + 2][TAPS];
};

// The Bessel function I0 of twice the root of `q`; the series has converged by its 14th term.
PV_INLINE float bessel(float q) {
    float sum = 1;
#pragma GCC unroll 14
    for (int k = 14; k >= 1; k--)
        sum = 1 + sum * q * (1.0f / (float)(k * k));
    return sum;
}

PV_LOCAL_KERNEL(fill_phase, (float *taps, float fraction), (taps, fraction)) {
    const float top = KAISER_BETA * KAISER_BETA / 4, norm = 1 / bessel(top);
    for (int i = 0; i < TAPS; i++) {
        float t = (float)(i - PV_RESAMPLE_REACH + 1) - fraction, edge = t / PV_RESAMPLE_REACH;
        float sinc = t == 0 ? 1 : pv_sin_turns(t / 2) / ((float)PV_PI * t);
        taps[i] = sinc * norm * bessel(top * (1 - edge * edge));
    }
}

pv_resampler *pv_resampler_create(pv_arena *arena) {
    pv_resampler *resampler = PV_TAKE(arena, pv_resampler, 1);
    for (int phase = 0; resampler && phase <= PHASES; phase++)
        fill_phase(resampler->taps[phase], (float)phase / PHASES);
    return resampler;
}

// Working out a batch of points' taps once serves all channels.
PV_INLINE void interpolate_batch(const pv_resampler *resampler, float *const *to,
                                 float *const *from, int channels, const double *places, int first,
                                 int count) {
    pv_lanes taps[BATCH][TAPS / PV_LANES], sums[BATCH];
    int starts[BATCH], rows[BATCH];
    float blends[BATCH];
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const int whole = (int)places[first + i];
        const float phase = (float)(places[first + i] - whole) * PHASES;
        starts[i] = whole - PV_RESAMPLE_REACH + 1;
        rows[i] = (int)phase;
        blends[i] = phase - (float)rows[i];
    }
    for (int i = 0; i < count; i++) {
        const pv_lanes *below = (const pv_lanes *)resampler->taps[rows[i]],
                       *above = below + TAPS / PV_LANES;
        for (int j = 0; j < TAPS / PV_LANES; j++)
            taps[i][j] = below[j] + blends[i] * (above[j] - below[j]);
    }
    for (int c = 0; c < channels; c++) {
        for (int i = 0; i < count; i++) {
            const pv_lanes *x = (const pv_lanes *)(from[c] + starts[i]);
            pv_lanes sum = taps[i][0] * x[0];
            for (int j = 1; j < TAPS / PV_LANES; j++)
                sum += taps[i][j] * x[j];
            sums[i] = sum;
        }
        const float *s = (const float *)sums;
        float *out = to[c] + first;
#pragma omp simd
        for (int i = 0; i < count; i++) {
            const float *x = s + PV_LANES * i;
            out[i] = PV_LANE_SUM(x);
        }
    }
}

PV_LOCAL_KERNEL(interpolate,
                (const pv_resampler *resampler, float *const *to, float *const *from, int channels,
                 const double *places, int count),
                (resampler, to, from, channels, places, count)) {
    for (int first = 0; first < count; first += BATCH)
        interpolate_batch(resampler, to, from, channels, places, first,
                          pv_min(BATCH, count - first));
}

void pv_resample(const pv_resampler *resampler, float *const *to, float *const *from, int channels,
                 const double *places, int count) {
    interpolate(resampler, to, from, channels, places, count);
}

void pv_resample_steadily(const pv_resampler *resampler, float *to, const float *from, double place,
                          int count) {
    const float phase = (float)(place - floor(place)) * PHASES, blend = phase - (float)(int)phase;
    const float *below = resampler->taps[(int)phase], *above = resampler->taps[(int)phase + 1];
    float taps[TAPS];
    for (int i = 0; i < TAPS; i++)
        taps[i] = below[i] + blend * (above[i] - below[i]);
    pv_correlate(to, from + (int)place - PV_RESAMPLE_REACH + 1, taps, TAPS, count);
}
