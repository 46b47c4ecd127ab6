// Laroche and Dolson's identity locking (Hammer 2.4.2.1): only peaks carry their phase on, and the
// bins around each turn with it.
#include "analysis/maxima.h"
#include "dsp/vector.h"
#include "stretch/vocoder.h"

static void turn(pv_vocoder *vocoder, const pv_frame *frame) {
    const pv_analyser *analyser = vocoder->stft.analyser;
    const pv_spectrum rotation = vocoder->rotation, of_hills = vocoder->scratch;
    (void)frame;
    const int hills = pv_find_hills(analyser->power, analyser->bins, vocoder->tops, vocoder->hill);
    pv_rotate(rotation, rotation, analyser->slip, analyser->bins);
    for (int i = 0; i < hills; i++) {
        of_hills.re[i] = rotation.re[vocoder->tops[i]];
        of_hills.im[i] = rotation.im[vocoder->tops[i]];
    }
    pv_normalise(of_hills, of_hills, hills);
    pv_spread_over_hills(rotation, of_hills, vocoder->hill, analyser->bins);
}

static void *create(pv_arena *arena, const pv_shape *shape) {
    return pv_vocoder_create(arena, shape, turn);
}

const pv_mode pv_mode_identity = {
    .name = "identity",
    .size = 2048,
    .live_size = 2048,
    .is_vocoder = true,
    .measure = pv_stft_measure,
    .create = create,
    .step = pv_vocoder_step,
};
