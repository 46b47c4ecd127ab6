// Fast changes (Hammer 6.6.2), from mel band energies and the deltas of the mel cepstrum. The paper
// leaves its rules unstated. Here the score is the length of the cepstral delta, which is how fast
// level and colour change, times the share of the bands' change that is upward.
#include "dsp/vector.h"
#include "onset/bands.h"
#include "onset/method.h"
#include "onset/methods/spectrogram.h"

enum { SIZE = 512, OVERLAP = 4, BANDS = 24, COEFFICIENTS = 13, SPAN = 5 };

#define THRESHOLD 0.45f // doublings of power a frame

typedef struct {
    pv_spectrogram *spectrogram;
    pv_bands bands;
    float cosines[COEFFICIENTS][BANDS];
    float powers[SPAN][BANDS]; // newest first
} cepstral;

static void *create(pv_arena *arena, const pv_detector_setup *setup, pv_method_sizes *sizes) {
    cepstral *c = PV_TAKE(arena, cepstral, 1);
    const pv_spectrogram_shape shape = {.size = SIZE, .overlap = OVERLAP, .reach = 1.25f};
    if (!c || !(c->spectrogram = pv_spectrogram_create(arena, shape, setup->rate, sizes)))
        return NULL;
    const int size = c->spectrogram->size;
    const float mel_knee = (float)(700 / setup->rate * size); // in bins
    float centres[BANDS + 2];
    for (int i = 0; i < BANDS + 2; i++)
        centres[i] = mel_knee *
                     (powf(1 + (float)c->spectrogram->bins / mel_knee, (float)i / (BANDS + 1)) - 1);
    c->bands = pv_bands_create(arena, BANDS, centres, c->spectrogram->bins);
    for (int q = 0; q < COEFFICIENTS; q++)
        for (int b = 0; b < BANDS; b++)
            c->cosines[q][b] =
                (float)(cos(PV_PI * q * (b + 0.5) / BANDS) * sqrt(q ? 2 : 1) / BANDS);
    return c;
}

static void clear(void *state) {
    cepstral *c = state;
    memset(c->powers, 0, sizeof c->powers);
}

static pv_verdict measure(void *state, const pv_moment *moment) {
    cepstral *c = state;
    const float quiet = BANDS * moment->quiet;
    float(*power)[BANDS] = c->powers, slopes[BANDS], upward = 0, moved = PV_TINY, squares = 0;
    pv_spectrogram_advance(c->spectrogram, moment->now);
    memmove(power + 1, power, (SPAN - 1) * sizeof *power);
    pv_bands_sum(&c->bands, c->spectrogram->power[0], power[0]);
    for (int b = 0; b < BANDS; b++) {
        const float outer = pv_log2((power[0][b] + quiet) / (power[4][b] + quiet));
        const float inner = pv_log2((power[1][b] + quiet) / (power[3][b] + quiet));
        // The slope of the best line through five frames.
        slopes[b] = (2 * outer + inner) / 10;
        upward += slopes[b];
        moved += fabsf(slopes[b]);
    }
    for (int q = 0; q < COEFFICIENTS; q++) {
        float delta;
        pv_dot(&delta, c->cosines[q], slopes, BANDS);
        squares += delta * delta;
    }
    return (pv_verdict){.score = sqrtf(squares) * pv_maxf(0, upward / moved) / THRESHOLD};
}

const pv_method pv_method_cepstral = {create, clear, measure, .masked = true};
