// The colour of a hit, by which templates tell instruments apart: finer than the raw bands, over a
// longer time, and with quiet bands weighing nearly as much as loud ones.
#ifndef PV_ONSET_TIMBRE_H
#define PV_ONSET_TIMBRE_H

#include "dsp/ring.h"

enum { PV_COLOURS = 24 };

typedef struct pv_timbre pv_timbre;

pv_timbre *pv_timbre_create(pv_arena *arena, double rate);

// PV_COLOURS values for the sound from an attack's `position` up to `end`.
void pv_timbre_measure(pv_timbre *timbre, const pv_ring *sound, int64_t position, int64_t end,
                       float *colours);

#endif
