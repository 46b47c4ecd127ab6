// Puckette's loose locking (Hammer 2.4.1): a bin carries on the phase that it and its two
// neighbours had together, so the strongest of them leads.
#include "dsp/vector.h"
#include "stretch/spectral/vocoder.h"

// The paper compares sums of three output bins with single input bins, which would blur even a
// frame that is not stretched. Summing the products instead leaves such a frame alone.
PV_LOCAL_KERNEL(sum_neighbours, (pv_spectrum to, pv_spectrum from, int bins), (to, from, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        to.re[k] = from.re[k - 1] + from.re[k] + from.re[k + 1];
        to.im[k] = from.im[k - 1] + from.im[k] + from.im[k + 1];
    }
}

static void turn(pv_vocoder *vocoder, const pv_frame *frame) {
    const pv_spectra *spectra = vocoder->stft.spectra;
    // At speed 1 there is nothing to carry on, and locking would only hold the phases from home.
    if (frame->settling && frame->advance == spectra->hop)
        return;
    pv_rotate(vocoder->scratch, vocoder->rotation, spectra->slip, spectra->bins);
    sum_neighbours(vocoder->rotation, vocoder->scratch, spectra->bins);
    pv_normalise(vocoder->rotation, vocoder->rotation, spectra->bins);
}

static void *create(pv_arena *arena, const pv_shape *shape) {
    return pv_vocoder_create(arena, shape, turn);
}

const pv_mode pv_mode_loose = {
    .name = "loose",
    .size = 2048,
    .live_size = 2048,
    .is_vocoder = true,
    .takes_reset = true,
    .measure = pv_stft_measure,
    .create = create,
    .step = pv_vocoder_step,
};
