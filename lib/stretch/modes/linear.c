// Lazzarini 4.1: tracks of the instantaneous frequency distribution's peaks. An oscillator's phase
// is the sum of its frequency, which glides in a straight line from frame to frame.
#include "stretch/additive/tracks.h"

static void *create(pv_arena *arena, const pv_shape *shape) {
    return pv_tracks_create(arena, shape, PV_SEARCH_MAXIMA);
}

const pv_mode pv_mode_linear = {
    .name = "linear",
    .size = 2048,
    .live_size = 2048,
    .resynthesises = true,
    .measure = pv_tracks_measure,
    .create = create,
    .step = pv_tracks_step,
};
