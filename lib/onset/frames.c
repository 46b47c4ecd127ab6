#include "onset/frames.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"

#define HIGHEST_HZ 16000.0
#define HANN_MEAN_SQUARE 0.375f

enum { SMALLEST_SIZE = 16 };

pv_frames pv_frames_create(pv_arena *arena, int size, double rate) {
    pv_frames f = {.size = pv_max(SMALLEST_SIZE, pv_size_for_rate(size, rate))};
    f.bins = pv_min(f.size / 2, (int)(HIGHEST_HZ / rate * f.size));
    f.fft = pv_fft_create(arena, f.size);
    f.window = pv_hann_create(arena, f.size);
    f.spectrum = pv_spectrum_create(arena, f.size);
    for (int i = 0; i < PV_MOST_FRAMES; i++)
        f.power[i] = pv_bins_create(arena, f.size);
    // Dividing by the size at the reference rate too keeps a sound's bins the same at every rate.
    if (f.window)
        pv_scale(f.window, f.window, sqrtf((float)size / HANN_MEAN_SQUARE) / (float)f.size, f.size);
    return f;
}

void pv_frames_clear(pv_frames *f) {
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
