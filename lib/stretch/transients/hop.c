// Barry's transient hopping (section 7.1): percussive frames are copied, and the next four repay
// the lost time. They repay the exact debt, which his doubled factor does only at a stretch of 1.5.
#include "stretch/transients/copying.h"

#define REPAYING_FRAMES 4.0

static double debt_left(double frames) {
    return frames < REPAYING_FRAMES ? 1 - frames / REPAYING_FRAMES : 0;
}

static void *create(pv_arena *arena, const pv_shape *shape, const pv_geometry *geometry) {
    (void)geometry;
    return pv_copying_create(arena, shape, PV_ONSET_PERCUSSIVE, debt_left);
}

const pv_transients pv_transients_hop = {.create = create, .steer = pv_copying_steer};
