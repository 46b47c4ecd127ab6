#include "stretch/player/tape/rotator.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"
#include "stretch/spectral/vocoder.h"

enum { USUAL_SIZE = 8192, LEAST_SIZE = 128, OVERLAP = 8 }; // parts partials 16 Hz apart
// Going back is a detuning: by a cent and a half, but by no fewer and no more Hz than these.
#define DETUNING 0.00087f
#define LEAST_DETUNING_HZ 0.07f
#define MOST_DETUNING_HZ 1.5f
#define MOST_MAKING_UP 2.0f // a gain, where two laps cancel in a bin

pv_rotator pv_rotator_create(pv_arena *arena, double rate) {
    const int size = pv_max(pv_size_for_rate(USUAL_SIZE, rate), LEAST_SIZE), bins = size / 2 + 1;
    const int hop = size / OVERLAP;
    return (pv_rotator){.size = size,
                        .hop = hop,
                        .bins = bins,
                        .hop_seconds = (float)(hop / rate),
                        .fft = pv_fft_create(arena, size),
                        .window = pv_hann_create(arena, size),
                        .power = pv_bins_create(arena, size),
                        .angles = pv_bins_create(arena, size),
                        .lock = pv_lock_create(arena, size, bins),
                        .shifter = pv_shifter_create(arena, size, bins),
                        .rotation = pv_spectrum_create(arena, size)};
}

PV_LOCAL_KERNEL(go_back, (float *angles, const int *peaks, float seconds, float haste, int count),
                (angles, peaks, seconds, haste, count)) {
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float size = fabsf(angles[i]), detuning = (float)peaks[i] * (DETUNING / OVERLAP);
        const float step =
            pv_maxf(pv_clampf(detuning, LEAST_DETUNING_HZ * seconds, MOST_DETUNING_HZ * seconds),
                    haste * size);
        // At 0 Hz lies an offset, which has no phase.
        angles[i] = peaks[i] ? copysignf(pv_maxf(size - step, 0), angles[i]) : 0;
    }
}

bool pv_rotator_turn(pv_rotator *r, pv_spectra_of_group now, pv_spectra_of_group last,
                     float haste) {
    pv_lock *lock = &r->lock;
    pv_spectrum_clear(lock->votes, r->bins);
    for (int c = 0; c < now.count; c++) {
        (c ? pv_add_power : pv_power)(r->power, now.each[c], r->bins);
        pv_lock_add_votes(lock, last.each[c], now.each[c], 1.0f / OVERLAP);
    }
    pv_lock_find_regions(lock, r->power);
    pv_rotate(lock->votes, lock->votes, pv_shifter_by(&r->shifter, r->hop), r->bins);
    pv_lock_count(lock);
    pv_angles(r->angles, lock->of_regions, lock->regions);
    go_back(r->angles, lock->peaks, r->hop_seconds, haste, lock->regions);
    if (pv_peak_of(r->angles, lock->regions) == 0)
        return false;
    pv_phasors(lock->of_regions, r->angles, lock->regions);
    pv_spread_over_regions(r->rotation, lock->of_regions, lock->region, r->bins);
    for (int c = 0; c < now.count; c++)
        pv_rotate(now.each[c], now.each[c], r->rotation, r->bins);
    return true;
}

PV_LOCAL_KERNEL(mix, (pv_spectrum a, pv_spectrum b, float share, int bins), (a, b, share, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float re = a.re[k] + share * (b.re[k] - a.re[k]);
        const float im = a.im[k] + share * (b.im[k] - a.im[k]);
        const float wanted = (1 - share) * (a.re[k] * a.re[k] + a.im[k] * a.im[k]) +
                             share * (b.re[k] * b.re[k] + b.im[k] * b.im[k]);
        const float gain = pv_minf(pv_sqrt(wanted / (re * re + im * im + PV_TINY)), MOST_MAKING_UP);
        a.re[k] = gain * re;
        a.im[k] = gain * im;
    }
}

void pv_rotator_mix(const pv_rotator *rotator, pv_spectrum to, pv_spectrum other, float share) {
    mix(to, other, share, rotator->bins);
}

const float *pv_rotator_sound(pv_rotator *rotator, pv_spectrum spectrum) {
    const int first = rotator->size / 2 - rotator->hop;
    float *sound = pv_fft_inverse(rotator->fft, spectrum) + first;
    pv_unwindow(sound, sound, rotator->window + first, (float)rotator->size, 2 * rotator->hop);
    return sound;
}
