#include "onset/methods/spectrogram.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"

#define HIGHEST_HZ 16000.0
#define HANN_MEAN_SQUARE 0.375f

enum { SMALLEST_SIZE = 16 };

pv_spectrogram *pv_spectrogram_create(pv_arena *arena, pv_spectrogram_shape shape, double rate,
                                      pv_method_sizes *sizes) {
    pv_spectrogram *f = PV_TAKE(arena, pv_spectrogram, 1);
    if (!f)
        return NULL;
    const int size = f->size = pv_max(SMALLEST_SIZE, pv_size_for_rate(shape.size, rate));
    *sizes = (pv_method_sizes){size / shape.overlap, size, (int)(shape.reach * (float)size)};
    f->bins = pv_min(size / 2, (int)(HIGHEST_HZ / rate * size));
    f->fft = pv_fft_create(arena, size);
    f->window = pv_hann_create(arena, size);
    f->spectrum = pv_spectrum_create(arena, size);
    for (int i = 0; i < PV_SPECTROGRAM_DEPTH; i++)
        f->power[i] = pv_bins_create(arena, size);
    if (arena->failed)
        return NULL;
    // This scale gives a sound the same powers at every rate.
    pv_scale(f->window, f->window, sqrtf((float)shape.size / HANN_MEAN_SQUARE) / (float)size, size);
    return f;
}

void pv_spectrogram_clear(void *spectrogram) {
    pv_spectrogram *f = spectrogram;
    for (int i = 0; i < PV_SPECTROGRAM_DEPTH; i++)
        pv_zero(f->power[i], f->bins);
}

void pv_spectrogram_advance(pv_spectrogram *f, const float *now) {
    float *oldest = f->power[PV_SPECTROGRAM_DEPTH - 1];
    for (int i = PV_SPECTROGRAM_DEPTH - 1; i > 0; i--)
        f->power[i] = f->power[i - 1];
    f->power[0] = oldest;
    pv_fft_forward(f->fft, now - f->size, f->window, f->spectrum);
    pv_power(oldest, f->spectrum, f->bins);
}
