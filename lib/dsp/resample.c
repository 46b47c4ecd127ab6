#include "dsp/resample.h"

#include "dsp/numbers.h"

// Straight lines between this many phases are true to -80 dB at the Nyquist frequency.
enum { TAPS = 2 * PV_RESAMPLE_REACH, PHASES = 128, LANES = 8 };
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

typedef float lanes __attribute__((vector_size(LANES * sizeof(float)), aligned(4), may_alias));

PV_LOCAL_KERNEL(interpolate,
                (const pv_resampler *resampler, float *const *to, float *const *from, int channels,
                 const double *places, int count),
                (resampler, to, from, channels, places, count)) {
    for (int i = 0; i < count; i++) {
        const long whole = (long)places[i];
        const float phase = (float)(places[i] - (double)whole) * PHASES;
        const int row = (int)phase;
        const lanes *below = (const lanes *)resampler->taps[row], *above = below + TAPS / LANES;
        lanes taps[TAPS / LANES];
        for (int j = 0; j < TAPS / LANES; j++)
            taps[j] = below[j] + (phase - (float)row) * (above[j] - below[j]);
        for (int c = 0; c < channels; c++) {
            const lanes *x = (const lanes *)(from[c] + whole - PV_RESAMPLE_REACH + 1);
            lanes sum = taps[0] * x[0];
            for (int j = 1; j < TAPS / LANES; j++)
                sum += taps[j] * x[j];
            to[c][i] =
                ((sum[0] + sum[4]) + (sum[2] + sum[6])) + ((sum[1] + sum[5]) + (sum[3] + sum[7]));
        }
    }
}

void pv_resample(const pv_resampler *resampler, float *const *to, float *const *from, int channels,
                 const double *places, int count) {
    interpolate(resampler, to, from, channels, places, count);
}
