// The spectral envelope, as a line through the tops of the partials.
#ifndef PV_ENVELOPE_H
#define PV_ENVELOPE_H

#include "dsp/arena.h"

typedef struct pv_envelope pv_envelope;

// For Hann frames of `size` points.
pv_envelope *pv_envelope_create(pv_arena *arena, int size, double rate);

// Returns log2 of the envelope's power for each bin, good until the next call.
const float *pv_envelope_find(pv_envelope *envelope, const float *power);

#endif
