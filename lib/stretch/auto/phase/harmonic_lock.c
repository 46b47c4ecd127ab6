#include "stretch/auto/phase/harmonic_lock.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/auto/guidance/cells.h"

// A region that fits the last frame perfectly is a steady partial, perhaps of another sound, and is
// not pulled. One that fits this much worse is moving, which hides the pull, and gets all of it.
#define MOVING_MISFIT 0.01f
// Higher, a harmonic may be miscounted, so it is shifted by its frequency and not by its number.
enum { SURE_HARMONICS = 6 };
// A frame with no clear period is noise, which a pull would make into pulses. From twice this it is
// whole.
#define LEAST_CLARITY 0.18f
enum { ANGLES = 512 }; // that are tried; half as many harmonics count

struct pv_harmonic_lock {
    pv_fft *fft;
    pv_spectrum harmonics;
};

pv_harmonic_lock *pv_harmonic_lock_create(pv_arena *arena) {
    pv_harmonic_lock *harmonic_lock = PV_TAKE(arena, pv_harmonic_lock, 1);
    if (harmonic_lock)
        *harmonic_lock = (pv_harmonic_lock){.fft = pv_fft_create(arena, ANGLES),
                                            .harmonics = pv_spectrum_create(arena, ANGLES)};
    return harmonic_lock;
}

// In turns: the angle whose multiples are nearest to the harmonics' own.
static float common_angle(pv_harmonic_lock *harmonic_lock) {
    const float *fit = pv_fft_inverse(harmonic_lock->fft, harmonic_lock->harmonics);
    int best = 0;
    float most = fit[0];
    for (int i = 1; i < ANGLES; i++) {
        best = fit[i] > most ? i : best;
        most = pv_maxf(most, fit[i]);
    }
    const float between =
        pv_vertex(fit[(best + ANGLES - 1) % ANGLES], most, fit[(best + 1) % ANGLES], PV_TINY);
    return 0.5f - ((float)best + pv_clampf(between, -0.5f, 0.5f)) / ANGLES;
}

bool pv_is_voiced(pv_period period) {
    return period.clarity > LEAST_CLARITY;
}

void pv_harmonic_lock_aim(pv_harmonic_lock *harmonic_lock, const pv_lock *lock, const float *power,
                          pv_period period, const float *pulls, pv_draw draw) {
    const pv_spectrum harmonics = harmonic_lock->harmonics;
    const float spacing = period.spacing;
    const float voicing = pv_clampf(period.clarity / LEAST_CLARITY - 1, 0, 1);
    float *numbers = draw.goals.re;
    pv_spectrum_clear(harmonics, ANGLES / 2 + 1);
    for (int i = 0; i < lock->regions; i++) {
        const int peak = lock->peaks[i], number = (int)((float)peak / spacing + 0.5f);
        const float pull = pulls[(peak + PV_CELL / 2) / PV_CELL],
                    weight = pull * sqrtf(power[peak]);
        draw.pulls[i] = voicing * pull * pv_minf(1, (1 - lock->fit[i]) / MOVING_MISFIT);
        numbers[i] = number > SURE_HARMONICS ? (float)peak / spacing : (float)number;
        harmonics.re[pv_min(number, ANGLES / 2)] += weight * lock->of_regions.re[i];
        harmonics.im[pv_min(number, ANGLES / 2)] += weight * lock->of_regions.im[i];
    }
    pv_scale(numbers, numbers, common_angle(harmonic_lock), lock->regions);
    pv_phasors(draw.goals, numbers, lock->regions);
}
