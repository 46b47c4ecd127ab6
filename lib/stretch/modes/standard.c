// The plain phase vocoder (Hammer 2.3): every bin carries its own phase on.
//
// A note's start scatters the phases of its bins, and left alone they would cancel each other for
// as long as it lasts. So where the spectrum holds perfectly still, neighbours are drawn together.
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/spectral/vocoder.h"

#define STILL 0.02f // the change of a bin's power over a quarter of a window, as a share of it

PV_LOCAL_KERNEL(gather,
                (pv_spectrum to, pv_spectrum from, const float *now, const float *before,
                 float limit, int bins),
                (to, from, now, before, limit, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float change = fabsf(now[k - 1] - before[k - 1]) + fabsf(now[k] - before[k]) +
                             fabsf(now[k + 1] - before[k + 1]);
        const float pull = change < limit * (now[k - 1] + now[k] + now[k + 1]) ? 1 : 0;
        to.re[k] = from.re[k] + pull * (from.re[k - 1] + from.re[k + 1]);
        to.im[k] = from.im[k] + pull * (from.im[k - 1] + from.im[k + 1]);
    }
}

static void turn(pv_vocoder *vocoder, const pv_frame *frame) {
    const pv_spectra *spectra = vocoder->stft.spectra;
    float *before = vocoder->own;
    // At speed 1 there is nothing to carry on, and gathering would only hold the phases from home.
    const float limit =
        frame->settling ? 0 : STILL * 4 * (float)spectra->hop / (float)spectra->size;
    for (int c = 0; c < spectra->channels; c++)
        (c ? pv_add_power : pv_power)(before, spectra->back[c], spectra->bins);
    pv_rotate(vocoder->scratch, vocoder->rotation, spectra->slip, spectra->bins);
    gather(vocoder->rotation, vocoder->scratch, spectra->power, before, limit, spectra->bins);
    pv_normalise(vocoder->rotation, vocoder->rotation, spectra->bins);
}

static void *create(pv_arena *arena, const pv_shape *shape) {
    pv_vocoder *vocoder = pv_vocoder_create(arena, shape, turn);
    if (vocoder)
        vocoder->own = pv_bins_create(arena, shape->size);
    return vocoder;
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
