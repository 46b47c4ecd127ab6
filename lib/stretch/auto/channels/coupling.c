#include "stretch/auto/channels/coupling.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#define MEMORY_SECONDS 0.5f // partials 1 Hz apart turn too far in this time to pass for one
// Of the phase now with its mean, from -1 to 1. The pull begins at the first and is full at the
// second.
#define SOME_LIKENESS 0.2f
#define FULL_LIKENESS 0.45f

pv_coupling pv_coupling_create(pv_arena *arena, const pv_plan *plan) {
    return (pv_coupling){.phase = pv_spectrum_create(arena, plan->size),
                         .likeness = pv_bins_create(arena, plan->size)};
}

// Unit phasors, so that a loud new note in both does not outvote the past.
PV_LOCAL_KERNEL(listen,
                (const pv_coupling *coupling, pv_spectrum a, pv_spectrum b, float news, int bins),
                (coupling, a, b, news, bins)) {
    const pv_spectrum mean = coupling->phase;
    float *likeness = coupling->likeness;
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float size = pv_sqrt(a.re[k] * a.re[k] + a.im[k] * a.im[k]) *
                               pv_sqrt(b.re[k] * b.re[k] + b.im[k] * b.im[k]) +
                           PV_TINY;
        const float re = (a.re[k] * b.re[k] + a.im[k] * b.im[k]) / size;
        const float im = (a.im[k] * b.re[k] - a.re[k] * b.im[k]) / size;
        likeness[k] = re * mean.re[k] + im * mean.im[k];
        mean.re[k] += news * (re - mean.re[k]);
        mean.im[k] += news * (im - mean.im[k]);
    }
}

void pv_coupling_weigh(pv_coupling *coupling, pv_spectrum leader, pv_spectrum follower,
                       const pv_lock *lock, float seconds, float *pulls) {
    if (isinf(seconds))
        pv_spectrum_clear(coupling->phase, lock->bins);
    listen(coupling, leader, follower, isinf(seconds) ? 0 : 1 - expf(-seconds / MEMORY_SECONDS),
           lock->bins);
    for (int i = 0; i < lock->regions; i++) {
        const float likeness = pv_mean_around(coupling->likeness + lock->peaks[i], 1);
        pulls[i] = pv_clampf((likeness - SOME_LIKENESS) / (FULL_LIKENESS - SOME_LIKENESS), 0, 1);
    }
}
