// The recent past of one signal, addressed by sample number since the ring was cleared.
#ifndef PV_RING_H
#define PV_RING_H

#include "dsp/arena.h"

#include <stdint.h>

typedef struct {
    float *samples;
    int capacity;
    int64_t written; // the number of the next sample
} pv_ring;

pv_ring pv_ring_create(pv_arena *arena, int capacity);

// Takes no time, however long the ring.
void pv_ring_clear(pv_ring *ring);

// Stores the samples through pv_sane.
void pv_ring_write(pv_ring *ring, const float *samples, int count);

// Samples that are overwritten, or yet to come, read as silence.
void pv_ring_read(const pv_ring *ring, int64_t first, int count, float *samples);

#endif
