// Verma's model of a transient (Hammer 3.4.2). In the cosine transform of a block, an impulse is a
// sinusoid whose frequency is its time. So the coefficients are analysed as a sound would be, and
// only their peaks are resynthesised.
#ifndef PV_TRANSIENT_MODEL_H
#define PV_TRANSIENT_MODEL_H

#include "stretch/mode.h"

typedef struct pv_transient_model pv_transient_model;

// An attack lies this part of the way into its block.
enum { PV_BLOCK_PER_RUN_UP = 4 };

// `block` is a power of two, 32 or more.
pv_transient_model *pv_transient_model_create(pv_arena *arena, int block);

// Models the block that starts at `first` on the tape. Each of `found` and `heard` gets one channel
// after another; `heard` is without what would alias.
void pv_transient_model_extract(pv_transient_model *model, const pv_frame *frame, int64_t first,
                                float *found, float *heard);

#endif
