// Tells noise from partials, and makes new noise of the same colour. Stretched like a partial, each
// chance peak in noise would become a tone.
#ifndef PV_AUTO_RENEWAL_H
#define PV_AUTO_RENEWAL_H

#include "stretch/auto/lock.h"
#include "stretch/auto/plan.h"

typedef struct pv_renewal pv_renewal;

pv_renewal *pv_renewal_create(pv_arena *arena, const pv_plan *plan, uint32_t seed);
void pv_renewal_restart(pv_renewal *noise);

// Sets each bin's `noisiness`, from 0 to 1, by hills.
void pv_renewal_classify(pv_renewal *noise, const float *power, const pv_lock *lock,
                         float *noisiness);

// Adds to `turn` the random factors that make `amount` of each bin's power into new noise, with
// `gain`. All channels share them, so the noise keeps its place in the stereo image.
void pv_renewal_add(pv_renewal *noise, const float *power, const float *amount, float gain,
                    pv_spectrum turn);

#endif
