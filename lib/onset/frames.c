#include "onset/frames.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"

#define HIGHEST_HZ 16000.0
#define HANN_MEAN_SQUARE 0.375f

enum { SMALLEST_SIZE = 16 };

pv_frames *pv_frames_create(pv_arena *arena, pv_frames_shape shape, double rate,
                            pv_method_sizes *sizes) {
    pv_frames *f = PV_TAKE(arena, pv_frames, 1);
    if (!f)
        return NULL;
    const int size = f->size = pv_max(SMALLEST_SIZE, pv_size_for_rate(shape.size, rate));
    *sizes = (pv_method_sizes){size / shape.overlap, size, (int)(shape.reach * (float)size)};
    f->bins = pv_min(size / 2, (int)(HIGHEST_HZ / rate * size));
    f->fft = pv_fft_create(arena, size);
    f->window = pv_hann_create(arena, size);
    f->spectrum = pv_spectrum_create(arena, size);
    for (int i = 0; i < PV_MOST_FRAMES; i++)
        f->power[i] = pv_bins_create(arena, size);
    if (arena->failed)
        return NULL;
    // This scale gives a sound the same powers at every rate.
    pv_scale(f->window, f->window, sqrtf((float)shape.size / HANN_MEAN_SQUARE) / (float)size, size);
    return f;
}

void pv_frames_clear(void *frames) {
    pv_frames *f = frames;
    for (int i = 0; i < PV_MOST_FRAMES; i++)
        pv_zero(f->power[i], f->bins);
}

void pv_frames_advance(pv_frames *f, const float *now) {
    float *oldest = f->power[PV_MOST_FRAMES - 1];
    for (int i = PV_MOST_FRAMES - 1; i > 0; i--)
        f->power[i] = f->power[i - 1];
    f->power[0] = oldest;
    pv_fft_forward(f->fft, now - f->size, f->window, f->spectrum);
    pv_power(oldest, f->spectrum, f->bins);
}
