// Makes new noise of the colour of the old. Stretched like a partial, each chance peak in noise
// would become a tone.
#ifndef PV_AUTO_RESYNTHESIS_H
#define PV_AUTO_RESYNTHESIS_H

#include "dsp/fft.h"
#include "stretch/auto/plan.h"

typedef struct pv_resynthesis pv_resynthesis;

pv_resynthesis *pv_resynthesis_create(pv_arena *arena, const pv_plan *plan, uint32_t seed);
void pv_resynthesis_restart(pv_resynthesis *noise);

// Sets `turn` to the random factors that make `amount` of each bin's power into new noise, with
// `gain`. A group of channels shares them, so the noise keeps its place in the stereo image.
void pv_resynthesis_draw(pv_resynthesis *noise, const float *power, const float *amount, float gain,
                         pv_spectrum turn, int bins);

#endif
