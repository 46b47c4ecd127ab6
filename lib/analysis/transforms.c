#include "analysis/transforms.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"

struct pv_transforms {
    pv_snapshot frame;
    pv_view view;
    pv_fft *fft;
    float *hann, *ramp, *scratch, *power, *power_ahead;
    pv_spectrum spare;
    bool started;
};

pv_transforms *pv_transforms_create(pv_arena *arena, int size) {
    pv_transforms *transforms = PV_TAKE(arena, pv_transforms, 1);
    if (!transforms)
        return NULL;
    pv_view *view = &transforms->view;
    pv_spectrum *spectra[] = {&view->now,   &view->earlier,    &view->slope,      &view->ramp,
                              &view->plain, &view->derivative, &transforms->spare};
    for (size_t i = 0; i < sizeof spectra / sizeof(pv_spectrum *); i++)
        *spectra[i] = pv_spectrum_create(arena, size);
    view->padded = pv_spectrum_create(arena, 2 * size);
    transforms->fft = pv_fft_create(arena, size);
    transforms->hann = pv_hann_create(arena, size);
    transforms->ramp = PV_TAKE(arena, float, size);
    transforms->scratch = PV_TAKE(arena, float, size);
    transforms->power = pv_bins_create(arena, size);
    transforms->power_ahead = pv_bins_create(arena, size);
    if (arena->failed)
        return NULL;
    for (int i = 0; i < size; i++)
        transforms->ramp[i] = transforms->hann[i] * ((float)i / (float)size - 0.5f);
    transforms->frame =
        (pv_snapshot){size, 1, view, transforms->power, transforms->power_ahead, 0, 0};
    return transforms;
}

void pv_transforms_clear(pv_transforms *transforms) {
    transforms->started = false;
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
static void take_padded(pv_transforms *transforms, const float *samples) {
    const int size = transforms->frame.size;
    const pv_spectrum padded = transforms->view.padded, plain = transforms->view.plain,
                      part = transforms->spare;
    times_half_turn(transforms->scratch, samples, size, 0); // the cosine about the middle
    pv_fft_forward(transforms->fft, transforms->scratch, NULL, part);
    for (int k = 0; k <= size / 2; k++) {
        padded.re[2 * k] = plain.re[k];
        padded.im[2 * k] = plain.im[k];
        padded.re[2 * k + 1] = part.re[k];
        padded.im[2 * k + 1] = part.im[k];
    }
    times_half_turn(transforms->scratch, samples, size, -0.25f); // the sine
    pv_fft_forward(transforms->fft, transforms->scratch, NULL, part);
    for (int k = 0; k <= size / 2; k++) {
        padded.re[2 * k + 1] += part.im[k];
        padded.im[2 * k + 1] -= part.re[k];
    }
}

static void take_rarer_spectra(pv_transforms *transforms, const float *samples, unsigned needs) {
    const int size = transforms->frame.size;
    if (needs & PV_NEEDS_DERIVATIVE) {
        pv_copy(transforms->scratch, samples, size);
        pv_add_scaled(transforms->scratch, samples - 1, -1, size);
        pv_fft_forward(transforms->fft, transforms->scratch, transforms->hann,
                       transforms->view.derivative);
    }
    if (needs & PV_NEEDS_PADDED)
        take_padded(transforms, samples);
    if (needs & PV_NEEDS_AHEAD) {
        pv_fft_forward(transforms->fft, samples + size / 4, transforms->hann, transforms->spare);
        pv_power(transforms->power_ahead, transforms->spare, size / 2 + 1);
    }
}

const pv_snapshot *pv_transforms_take(pv_transforms *transforms, const float *samples, int lag,
                                      int advance, unsigned needs) {
    pv_view *view = &transforms->view;
    const int size = transforms->frame.size;
    const pv_spectrum spare = view->earlier;
    view->earlier = view->now;
    view->now = spare;
    if (needs & PV_NEEDS_EARLIER && !(transforms->started && advance == lag))
        pv_fft_forward(transforms->fft, samples - lag, transforms->hann, view->earlier);
    if (needs & (PV_NEEDS_PLAIN | PV_NEEDS_SLOPE | PV_NEEDS_PADDED)) {
        pv_fft_forward(transforms->fft, samples, NULL, view->plain);
        pv_windows_from_plain(view->now, view->slope, view->plain, size);
    } else {
        pv_fft_forward(transforms->fft, samples, transforms->hann, view->now);
    }
    if (needs & PV_NEEDS_RAMP)
        pv_fft_forward(transforms->fft, samples, transforms->ramp, view->ramp);
    take_rarer_spectra(transforms, samples, needs);
    pv_power(transforms->power, view->now, size / 2 + 1);
    transforms->frame.lag = (float)lag;
    transforms->frame.advance = (float)advance;
    transforms->started = true;
    return &transforms->frame;
}
