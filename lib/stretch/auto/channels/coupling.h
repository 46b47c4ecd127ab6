// Keeps a sound that two groups of channels have in common in its place between them, such as a
// singer between two hard-panned players. Where the phase between the groups has lasted, the later
// one is drawn to the rotation of the earlier. Elsewhere each is left to itself.
#ifndef PV_AUTO_COUPLING_H
#define PV_AUTO_COUPLING_H

#include "stretch/auto/plan.h"
#include "stretch/spectral/peak_lock.h"

// For the group that follows.
typedef struct {
    pv_spectrum phase; // by bins: the mean of the unit phasors between the two, lately
    float *likeness;
} pv_coupling;

pv_coupling pv_coupling_create(pv_arena *arena, const pv_plan *plan);

// From the main spectra of the two, sets the pull on each region of the follower's `lock`.
// `seconds` of the source have passed since the last call; infinitely many make it forget.
void pv_coupling_weigh(pv_coupling *coupling, pv_spectrum leader, pv_spectrum follower,
                       const pv_lock *lock, float seconds, float *pulls);

#endif
