// Hammer 6.8: attacks are found by spectral dissimilarity, and their frames copied. Afterwards the
// frames ease back to the playhead along the exponential that his section 8.2 proposes.
#include "stretch/transients/copying.h"

#include <math.h>

#define TIME_CONSTANT 6.0 // frames: 70 ms, about the decay of a drum

static double debt_left(double frames) {
    return exp(-frames / TIME_CONSTANT);
}

static void *create(pv_arena *arena, const pv_shape *shape, const pv_geometry *geometry) {
    (void)geometry;
    return pv_copying_create(arena, shape, PV_ONSET_DISSIMILARITY, debt_left);
}

const pv_transients pv_transients_hold = {.create = create, .steer = pv_copying_steer};
