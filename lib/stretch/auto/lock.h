// Phase locking by hills: each hill of the spectrum is one band, turned as a whole so that it fits
// the last frame best. Using the whole hill, not just its top, also suits chirps and noise.
#ifndef PV_AUTO_LOCK_H
#define PV_AUTO_LOCK_H

#include "stretch/spectral/spectra.h"

typedef struct {
    int bins; // may be lowered between frames
    int hills;
    int *tops, *hill;     // see pv_find_hills
    pv_spectrum of_hills; // the rotation of each
    float *fit;           // of each, 0 to 1: how well its bins agree on that rotation
    pv_spectrum votes;    // each bin's own wish, weighted by its power
    float *weights, *keeps;
} pv_lock;

// For the first `bins` bins of a `size`-point transform.
pv_lock pv_lock_create(pv_arena *arena, int size, int bins);

void pv_lock_find_hills(pv_lock *lock, const float *power);

// Fills `votes`, `of_hills` and `fit` from the last frame's rotation and the spectra's slip.
void pv_lock_vote(pv_lock *lock, pv_spectrum rotation, pv_spectrum slip);

#endif
