// Continues a held sound past its end for some tens of ms, be it a chord of hundreds of partials.
// The bands below 5.5 kHz are predicted one by one, and what they miss is predicted as a whole.
#ifndef PV_CONTINUATION_H
#define PV_CONTINUATION_H

#include "dsp/arena.h"

typedef struct pv_continuation pv_continuation;

// It will add `count` samples.
pv_continuation *pv_continuation_create(pv_arena *arena, double rate, int count);

// How many samples it learns from, at most.
int pv_continuation_history(const pv_continuation *continuation);

// Fills the samples from `edge` on, given the `known` samples before it. It overwrites the rest of
// the history.
void pv_continue(pv_continuation *c, float *edge, int known);

#endif
