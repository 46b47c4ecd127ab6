// Makes new noise of the colour of the old. Stretched like a partial, each chance peak in noise
// would become a tone.
#ifndef PV_AUTO_RENEWAL_H
#define PV_AUTO_RENEWAL_H

#include "dsp/fft.h"
#include "stretch/auto/plan.h"

typedef struct pv_renewal pv_renewal;

pv_renewal *pv_renewal_create(pv_arena *arena, const pv_plan *plan, uint32_t seed);
void pv_renewal_restart(pv_renewal *noise);

// Sets `turn` to the random factors that make `amount` of each bin's power into new noise, with
// `gain`. A family of channels shares them, so the noise keeps its place in the stereo image.
void pv_renewal_draw(pv_renewal *noise, const float *power, const float *amount, float gain,
                     pv_spectrum turn, int bins);

#endif
