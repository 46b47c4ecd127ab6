// The plain phase vocoder (Hammer 2.3): every bin carries its own phase on.
#include "dsp/vector.h"
#include "stretch/vocoder.h"

static void turn(pv_vocoder *vocoder, const pv_frame *frame) {
    const pv_analyser *analyser = vocoder->stft.analyser;
    (void)frame;
    pv_normalise(vocoder->scratch, analyser->slip, analyser->bins);
    pv_rotate(vocoder->rotation, vocoder->rotation, vocoder->scratch, analyser->bins);
    pv_normalise(vocoder->rotation, vocoder->rotation, analyser->bins);
}

static void *create(pv_arena *arena, const pv_shape *shape) {
    return pv_vocoder_create(arena, shape, turn);
}

const pv_mode pv_mode_standard = {
    .name = "standard",
    .size = 2048,
    .live_size = 2048,
    .is_vocoder = true,
    .takes_reset = true,
    .measure = pv_stft_measure,
    .create = create,
    .step = pv_vocoder_step,
};
