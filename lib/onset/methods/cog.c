// Roebel's detector: a binomial test on how many spectral peaks have their energy late in the
// frame.
#include "dsp/vector.h"
#include "onset/method.h"
#include "onset/methods/spectrogram.h"

enum { SIZE = 2048, OVERLAP = 8 };

#define FAINTEST 4.0f // times `quiet`: the least energy of a peak that counts

typedef struct {
    pv_spectrogram *spectrogram;
    pv_spectrum slope;
    pv_gravity_peak *peaks;
    pv_gravity_test *test;
} cog;

static void *create(pv_arena *arena, const pv_detector_setup *setup, pv_method_sizes *sizes) {
    cog *c = PV_TAKE(arena, cog, 1);
    const pv_spectrogram_shape shape = {.size = SIZE, .overlap = OVERLAP, .reach = 0.625f};
    if (!c || !(c->spectrogram = pv_spectrogram_create(arena, shape, setup->rate, sizes)))
        return NULL;
    const int size = c->spectrogram->size;
    c->slope = pv_spectrum_create(arena, size);
    c->peaks = PV_TAKE(arena, pv_gravity_peak, c->spectrogram->bins / 2 + 1);
    c->test = pv_gravity_test_create(arena, size, OVERLAP, setup->rate, FAINTEST);
    return c;
}

static void clear(void *state) {
    pv_gravity_test_clear(((cog *)state)->test);
}

static pv_verdict measure(void *state, const pv_moment *moment) {
    cog *c = state;
    const pv_spectrum x = c->spectrogram->spectrum;
    pv_spectrogram_advance(c->spectrogram, moment->now);
    pv_cross(c->slope, x, pv_spectrum_from(x, 1), c->spectrogram->bins);
    const int count =
        pv_gravity_peaks(c->spectrogram->power[0], c->slope, c->spectrogram->bins, c->peaks);
    for (int i = 0; i < count; i++)
        c->peaks[i].energy /= moment->quiet;
    return (pv_verdict){
        .score = pv_gravity_test_frame(c->test, c->peaks, count, &moment->options->gravity)};
}

const pv_method pv_method_cog = {create, clear, measure, .masked = false};
