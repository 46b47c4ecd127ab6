#include "stretch/spectral/noise.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

// Hammer averages four bins, which leaves ripples that ring at large factors. Here each pass
// doubles the width, from the bin where that is still a small part of an octave.
static const struct { int distance, from_bin; } passes[] = {{1, 0}, {2, 16}, {4, 48}};

pv_noise pv_noise_create(pv_arena *arena, const pv_shape *shape, const pv_stft *stft) {
    const float hann_power = 3.0f / 8, size = (float)shape->size;
    float squares = 1;
    if (!arena->failed)
        pv_dot(&squares, stft->synthesis, stft->synthesis, 2 * stft->geometry.lead);
    return (pv_noise){
        .bins = shape->size / 2 + 1,
        .make_up = 1 / (size * sqrtf(hann_power * squares / (float)stft->geometry.hop)),
        .seed = shape->seed,
        .tonal = pv_bins_create(arena, shape->size),
        .residual = pv_bins_create(arena, shape->size),
        .spare = pv_bins_create(arena, shape->size),
        .gains = pv_bins_create(arena, shape->size),
    };
}

void pv_noise_begin(pv_noise *noise, const pv_frame *frame, const float *power) {
    if (frame->first)
        noise->random = pv_random_seeded(noise->seed);
    pv_zero(noise->tonal, noise->bins);
    pv_copy(noise->residual, power, noise->bins);
}

void pv_noise_exclude(pv_noise *noise, const pv_peaks *partials, const float *power) {
    for (const pv_peak *peak = partials->peak; peak < partials->peak + partials->count; peak++) {
        const int first = peak->bin - peak->lower, last = peak->bin + peak->upper;
        const float beneath = pv_minf(power[first], power[last]);
        for (int k = first; k <= last; k++) {
            noise->tonal[k] = 1;
            noise->residual[k] = beneath;
        }
    }
}

// Bins trade power in pairs, so none is lost at the ends.
PV_LOCAL_KERNEL(smooth, (float *to, const float *from, int distance, int first, int bins),
                (to, from, distance, first, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float down = from[k - distance] - from[k], up = from[k + distance] - from[k];
        const bool has_above = (k >= first) & (k + distance < bins);
        to[k] = from[k] + 0.25f * (k - distance >= first ? down : 0) + 0.25f * (has_above ? up : 0);
    }
}

PV_LOCAL_KERNEL(divide, (float *gains, const float *wanted, const float *power, float gain, int n),
                (gains, wanted, power, gain, n)) {
#pragma omp simd
    for (int k = 0; k < n; k++)
        gains[k] = gain * pv_sqrt(pv_clampf(wanted[k] / (power[k] + PV_TINY), 0, 1 / PV_TINY));
}

void pv_noise_shape(pv_noise *noise, const float *power, float gain) {
    float *from = noise->residual, *to = noise->spare;
    for (int i = 0; i < PV_COUNT(passes); i++) {
        float *smoothed = to;
        smooth(smoothed, from, passes[i].distance, passes[i].from_bin, noise->bins);
        to = from;
        from = smoothed;
    }
    divide(noise->gains, from, power, gain * noise->make_up, noise->bins);
}

// The direction of a random point in a square. It is not quite uniform, but as uncorrelated.
PV_LOCAL_KERNEL(draw, (pv_spectrum phasors, uint32_t first, int n), (phasors, first, n)) {
#pragma omp simd
    for (int k = 0; k < n; k++) {
        const uint32_t bits = pv_hash(first + (uint32_t)k);
        const float x = (float)(int32_t)(bits & 0xffff) - 32767.5f;
        const float y = (float)(int32_t)(bits >> 16) - 32767.5f, scale = 1 / pv_sqrt(x * x + y * y);
        phasors.re[k] = x * scale;
        phasors.im[k] = y * scale;
    }
}

void pv_noise_phasors(pv_noise *noise, pv_spectrum phasors) {
    draw(phasors, pv_random_reserve(&noise->random, noise->bins), noise->bins);
}
