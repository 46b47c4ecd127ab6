// Makes the frames of one channel from its samples, with only the transforms that are needed.
#ifndef PV_FRAMER_H
#define PV_FRAMER_H

#include "analysis/frame.h"

typedef struct pv_framer pv_framer;

pv_framer *pv_framer_create(pv_arena *arena, int size);

// Forgets the last frame, which otherwise serves as `earlier` when `advance` equals `lag`.
void pv_framer_clear(pv_framer *framer);

// `samples` is the frame's start, and can be read for a quarter of a frame before that and after
// its end. `lag` is no more than that quarter. The frame is good until the next call.
const pv_snapshot *pv_framer_take(pv_framer *framer, const float *samples, int lag, int advance,
                                  unsigned needs);

#endif
