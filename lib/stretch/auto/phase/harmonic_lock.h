// Keeps the pulse shape of a voice. Turning harmonic k by k times one angle is a shift in time,
// which leaves the waveform as it is; harmonics left to themselves drift apart.
#ifndef PV_AUTO_HARMONIC_LOCK_H
#define PV_AUTO_HARMONIC_LOCK_H

#include "stretch/auto/guidance/period.h"
#include "stretch/spectral/peak_lock.h"

typedef struct pv_harmonic_lock pv_harmonic_lock;

pv_harmonic_lock *pv_harmonic_lock_create(pv_arena *arena);

// Otherwise there is nothing to draw.
bool pv_is_voiced(pv_period period);

// Draws the main window's regions, whose rotations are in `of_regions`, towards the shift that fits
// them best. `pulls` says for each cell how much of the way.
void pv_harmonic_lock_aim(pv_harmonic_lock *harmonic_lock, const pv_lock *lock, const float *power,
                          pv_period period, const float *pulls, pv_draw draw);

#endif
