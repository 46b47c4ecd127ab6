#include "dsp/ring.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

pv_ring pv_ring_create(pv_arena *arena, int capacity) {
    return (pv_ring){PV_TAKE(arena, float, capacity), capacity, 0};
}

void pv_ring_clear(pv_ring *ring) {
    ring->written = 0;
}

void pv_ring_write(pv_ring *ring, const float *samples, int count) {
    while (count > 0) {
        int at = (int)(ring->written % ring->capacity), run = pv_min(count, ring->capacity - at);
        pv_copy_sane(ring->samples + at, samples, run);
        ring->written += run;
        samples += run;
        count -= run;
    }
}

void pv_ring_read(const pv_ring *ring, int64_t first, int count, float *samples) {
    const int64_t oldest = ring->written > ring->capacity ? ring->written - ring->capacity : 0;
    while (count > 0) {
        int run = count;
        if (first < oldest || first >= ring->written) {
            if (first < oldest && oldest - first < count)
                run = (int)(oldest - first);
            pv_zero(samples, run);
        } else {
            int at = (int)(first % ring->capacity);
            run = pv_min(pv_min(count, ring->capacity - at), (int)(ring->written - first));
            pv_copy(samples, ring->samples + at, run);
        }
        first += run;
        samples += run;
        count -= run;
    }
}
