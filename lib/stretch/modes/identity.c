// Laroche and Dolson's identity locking (Hammer 2.4.2.1): only peaks carry their phase on, and the
// bins around each turn with it.
#include "stretch/spectral/vocoder.h"

static void *create(pv_arena *arena, const pv_shape *shape) {
    return pv_vocoder_create(arena, shape, pv_lock_to_peaks);
}

const pv_mode pv_mode_identity = {
    .name = "identity",
    .size = 2048,
    .live_size = 2048,
    .is_vocoder = true,
    .takes_reset = true,
    .measure = pv_stft_measure,
    .create = create,
    .step = pv_vocoder_step,
};
