// Makes a frame's spectra (a pv_snapshot) from one channel, with only the transforms needed.
#ifndef PV_TRANSFORMS_H
#define PV_TRANSFORMS_H

#include "analysis/frame.h"

typedef struct pv_transforms pv_transforms;

pv_transforms *pv_transforms_create(pv_arena *arena, int size);

// Forgets the last frame, which otherwise serves as `earlier` when `advance` equals `lag`.
void pv_transforms_clear(pv_transforms *transforms);

// `samples` is the frame's start, and can be read for a quarter of a frame before that and after
// its end. `lag` is no more than that quarter. The frame is good until the next call.
const pv_snapshot *pv_transforms_take(pv_transforms *transforms, const float *samples, int lag,
                                      int advance, unsigned needs);

#endif
