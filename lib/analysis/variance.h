// Hammer's reduced-variance spectrum (5.3.2): a weighted mean of this frame's power, the power a
// quarter of a frame ahead, and this very mean a quarter of a frame ago (11.6 ms at his sizes).
#ifndef PV_VARIANCE_H
#define PV_VARIANCE_H

#include "dsp/arena.h"

typedef struct {
    float past, now, ahead; // none negative, and not all 0
} pv_weights;

#define PV_HAMMER_WEIGHTS ((pv_weights){0.5f, 1, 0.5f})

typedef struct {
    float *reduced, *past;
    int size;
    float moved; // samples since `past` was taken
    bool started;
} pv_variance;

pv_variance pv_variance_create(pv_arena *arena, int size);
void pv_variance_clear(pv_variance *variance);

// Returns the reduced-variance power, good until the next call. `advance` is how many samples the
// frame has moved since the last call. A term that is missing (`ahead` is NULL, or there is no past
// yet) is left out of the mean.
const float *pv_variance_reduce(pv_variance *variance, const float *now, const float *ahead,
                                pv_weights weights, float advance);

#endif
