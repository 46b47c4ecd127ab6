// Random numbers as a hash of a counter: repeatable from a seed, and loops over them vectorise.
#ifndef PV_RANDOM_H
#define PV_RANDOM_H

#include "dsp/simd.h"

#include <stdint.h>

typedef struct {
    uint32_t counter;
} pv_random;

// Multiply and fold twice; the odd multipliers are Wellons's low-bias pair.
PV_INLINE uint32_t pv_hash(uint32_t x) {
    x = (x ^ (x >> 16)) * 0x7feb352du;
    x = (x ^ (x >> 15)) * 0x846ca68bu;
    return x ^ (x >> 16);
}

PV_INLINE pv_random pv_random_seeded(uint32_t seed) {
    return (pv_random){pv_hash(seed + 1)};
}

// Sets `count` numbers aside; number i of them is pv_uniform_at(result + i).
PV_INLINE uint32_t pv_random_reserve(pv_random *random, int count) {
    uint32_t first = random->counter;
    random->counter += (uint32_t)count;
    return first;
}

// Uniform in -0.5 .. 0.5, which is also a random angle in turns.
PV_INLINE float pv_uniform_at(uint32_t index) {
    return (float)(int32_t)pv_hash(index) * (1.0f / 4294967296.0f);
}

PV_INLINE float pv_uniform(pv_random *random) {
    return pv_uniform_at(pv_random_reserve(random, 1));
}

#endif
