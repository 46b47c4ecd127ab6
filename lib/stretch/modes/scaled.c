// Scaled locking over the whole spectrum.
#include "stretch/spectral/scaled_locking.h"

static void *create(pv_arena *arena, const pv_shape *shape) {
    return pv_scaled_vocoder_create(arena, shape, true);
}

const pv_mode pv_mode_scaled = {
    .name = "scaled",
    .size = 2048,
    .live_size = 2048,
    .is_vocoder = true,
    .takes_reset = true,
    .measure = pv_stft_measure,
    .create = create,
    .step = pv_vocoder_step,
};
