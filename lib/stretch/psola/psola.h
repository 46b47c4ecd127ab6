// Lets grains (grains.h) take over a lone voice from the vocoder, when formants are kept or moved.
// They take the spectrum above a crossover, which falls as the two agree better (agreement.h).
// docs/voices.md explains it.
#ifndef PV_PSOLA_H
#define PV_PSOLA_H

#include "stretch/player/deck/placement.h"
#include "stretch/psola/grains.h"

typedef struct pv_psola pv_psola;

// For the `channels` of a tape from `first_channel` on.
pv_psola *pv_psola_create(pv_arena *arena, const pv_stretch_settings *settings,
                          const pv_resampler *resampler, int first_channel, int channels);
void pv_psola_restart(pv_psola *psola);

// Nothing is heard of the vocoder.
bool pv_psola_covers(const pv_psola *psola);

// `outputs` hold a tick that the vocoder has made of the cue, for all channels of the tape.
void pv_psola_tick(pv_psola *psola, const pv_tape *tape, const pv_cue *cue, float *const *outputs);

#endif
