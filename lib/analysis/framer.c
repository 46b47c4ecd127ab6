#include "analysis/framer.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"

struct pv_framer {
    pv_snapshot frame;
    pv_view view;
    pv_fft *fft;
    float *hann, *ramp, *scratch, *power, *power_ahead;
    pv_spectrum spare;
    bool started;
};

pv_framer *pv_framer_create(pv_arena *arena, int size) {
    pv_framer *framer = PV_TAKE(arena, pv_framer, 1);
    if (!framer)
        return NULL;
    pv_view *view = &framer->view;
    pv_spectrum *spectra[] = {&view->now,   &view->earlier,    &view->slope,  &view->ramp,
                              &view->plain, &view->derivative, &framer->spare};
    for (size_t i = 0; i < sizeof spectra / sizeof(pv_spectrum *); i++)
        *spectra[i] = pv_spectrum_create(arena, size);
    view->padded = pv_spectrum_create(arena, 2 * size);
    framer->fft = pv_fft_create(arena, size);
    framer->hann = pv_hann_create(arena, size);
    framer->ramp = PV_TAKE(arena, float, size);
    framer->scratch = PV_TAKE(arena, float, size);
    framer->power = pv_bins_create(arena, size);
    framer->power_ahead = pv_bins_create(arena, size);
    if (arena->failed)
        return NULL;
    for (int i = 0; i < size; i++)
        framer->ramp[i] = framer->hann[i] * ((float)i / (float)size - 0.5f);
    framer->frame = (pv_snapshot){size, 1, view, framer->power, framer->power_ahead, 0, 0};
    return framer;
}

void pv_framer_clear(pv_framer *framer) {
    framer->started = false;
}

PV_LOCAL_KERNEL(times_half_turn, (float *to, const float *from, int size, float start),
                (to, from, size, start)) {
    const float step = 0.5f / (float)size;
#pragma omp simd
    for (int i = 0; i < size; i++)
        to[i] = from[i] * pv_sin_turns(start + step * (float)i);
}

// Padding adds the spectrum half-way between the bins, which is that of the frame shifted down by
// half a bin. So no transform of twice the size has to be planned.
static void take_padded(pv_framer *framer, const float *samples) {
    const int size = framer->frame.size;
    const pv_spectrum padded = framer->view.padded, plain = framer->view.plain,
                      part = framer->spare;
    times_half_turn(framer->scratch, samples, size, 0); // the cosine about the middle
    pv_fft_forward(framer->fft, framer->scratch, NULL, part);
    for (int k = 0; k <= size / 2; k++) {
        padded.re[2 * k] = plain.re[k];
        padded.im[2 * k] = plain.im[k];
        padded.re[2 * k + 1] = part.re[k];
        padded.im[2 * k + 1] = part.im[k];
    }
    times_half_turn(framer->scratch, samples, size, -0.25f); // the sine
    pv_fft_forward(framer->fft, framer->scratch, NULL, part);
    for (int k = 0; k <= size / 2; k++) {
        padded.re[2 * k + 1] += part.im[k];
        padded.im[2 * k + 1] -= part.re[k];
    }
}

static void take_rarer_spectra(pv_framer *framer, const float *samples, unsigned needs) {
    const int size = framer->frame.size;
    if (needs & PV_NEEDS_DERIVATIVE) {
        pv_copy(framer->scratch, samples, size);
        pv_add_scaled(framer->scratch, samples - 1, -1, size);
        pv_fft_forward(framer->fft, framer->scratch, framer->hann, framer->view.derivative);
    }
    if (needs & PV_NEEDS_PADDED)
        take_padded(framer, samples);
    if (needs & PV_NEEDS_AHEAD) {
        pv_fft_forward(framer->fft, samples + size / 4, framer->hann, framer->spare);
        pv_power(framer->power_ahead, framer->spare, size / 2 + 1);
    }
}

const pv_snapshot *pv_framer_take(pv_framer *framer, const float *samples, int lag, int advance,
                                  unsigned needs) {
    pv_view *view = &framer->view;
    const int size = framer->frame.size;
    const pv_spectrum spare = view->earlier;
    view->earlier = view->now;
    view->now = spare;
    if (needs & PV_NEEDS_EARLIER && !(framer->started && advance == lag))
        pv_fft_forward(framer->fft, samples - lag, framer->hann, view->earlier);
    if (needs & (PV_NEEDS_PLAIN | PV_NEEDS_SLOPE | PV_NEEDS_PADDED)) {
        pv_fft_forward(framer->fft, samples, NULL, view->plain);
        pv_windows_from_plain(view->now, view->slope, view->plain, size);
    } else {
        pv_fft_forward(framer->fft, samples, framer->hann, view->now);
    }
    if (needs & PV_NEEDS_RAMP)
        pv_fft_forward(framer->fft, samples, framer->ramp, view->ramp);
    take_rarer_spectra(framer, samples, needs);
    pv_power(framer->power, view->now, size / 2 + 1);
    framer->frame.lag = (float)lag;
    framer->frame.advance = (float)advance;
    framer->started = true;
    return &framer->frame;
}
