// Splits a signal in two (Hammer 5.3.3). The deterministic part is the regions of influence of the
// peaks; the stochastic part is what that leaves, so the two add up to the delayed input.
#ifndef PV_SPLITTER_H
#define PV_SPLITTER_H

#include "analysis/listener.h"

typedef struct pv_splitter pv_splitter;

pv_splitter *pv_splitter_create(pv_arena *arena, int size);

// A frame, plus the quarter that `lobe` looks ahead, so that the criterion can change in mid-play.
int pv_splitter_latency(int size);

void pv_splitter_clear(pv_splitter *splitter);

// Takes over from a splitter of another size, with a short crossfade. `old` is then good for
// nothing.
void pv_splitter_inherit(pv_splitter *splitter, pv_splitter *old,
                         const pv_analysis_settings *settings);

// `input` may be the same array as either output.
void pv_splitter_process(pv_splitter *splitter, const float *input, float *deterministic,
                         float *stochastic, int count, const pv_analysis_settings *settings);

#endif
