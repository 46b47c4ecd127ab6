// Griffin and Lim: find the sound whose frames come closest to the wanted magnitudes. An iteration
// adds the frames up, analyses the sum, and keeps only its phases. The first guess is a locked
// vocoder's. One turn serves all channels of a bin, which keeps the image.
//
// Playing, the earlier frames have been heard, and only the newest can change. Rendering, every
// iteration goes over the whole sound. It needs the one before it only a window ahead, so they all
// run at once, each that far behind the last, and memory does not grow with the sound's length.
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/spectral/vocoder.h"

enum { PARTS = 8 }; // steps that share the iterations

typedef struct {
    pv_vocoder *vocoder;
    int channels, size, hop, bins;
    int passes;          // over the whole sound; 0 when playing
    int lag;             // frames from one pass to the next
    int span;            // of a sum of frames
    float *sums;         // a pass and channel
    pv_spectrum *wanted; // a ring of frames, by channel
    int frames, newest;
    int filled; // of the frames; the others are still silence
    pv_spectrum rotation;

    // For playing; see fit_weights.
    float *past_share, *own_share, *future_share;
    float *others; // what all frames but the newest add to it, a channel after another
    float *estimate;
} griffin_lim;

static pv_geometry measure(const pv_shape *shape) {
    pv_geometry geometry = pv_stft_measure(shape);
    geometry.late = shape->passes * (shape->size - geometry.hop);
    geometry.steps += PARTS;
    return geometry;
}

// The least-squares sound is the frames' windowed sum over the sum of squared windows. Seen through
// the newest window, it is made of the earlier frames' sum, that frame, and the frames to come.
// Those are taken to agree with the first guess; left out, they would let errors pile up ahead.
static void fit_weights(griffin_lim *g) {
    const float *window = g->vocoder->stft.spectra->window;
    for (int i = 0; i < g->size; i++) {
        float all = 0, future = 0;
        for (int j = i % g->hop; j < g->size; j += g->hop) {
            all += window[j] * window[j];
            future += j < i ? window[j] * window[j] : 0;
        }
        g->past_share[i] = window[i] / all;
        g->own_share[i] = window[i] * window[i] / all;
        g->future_share[i] = future / all;
    }
}

static void *create(pv_arena *arena, const pv_shape *shape) {
    const int size = shape->size, hop = pv_stft_measure(shape).hop, channels = shape->channels;
    const int lag = size / hop - 1, frames = shape->passes * lag + 1;
    const int span = shape->passes ? 2 * size - hop : size;
    griffin_lim *g = PV_TAKE(arena, griffin_lim, 1);
    if (!g)
        return NULL;
    *g = (griffin_lim){
        .vocoder = pv_vocoder_create(arena, shape, pv_lock_to_peaks),
        .channels = channels,
        .size = size,
        .hop = hop,
        .bins = size / 2 + 1,
        .passes = shape->passes,
        .lag = lag,
        .span = span,
        .sums = PV_TAKE(arena, float, (size_t)pv_max(shape->passes, 1) * channels * span),
        .wanted = PV_TAKE(arena, pv_spectrum, frames * channels),
        .frames = frames,
        .rotation = pv_spectrum_create(arena, size),
        .past_share = PV_TAKE(arena, float, size),
        .future_share = PV_TAKE(arena, float, size),
        .estimate = PV_TAKE(arena, float, size),
        .own_share = PV_TAKE(arena, float, size),
        .others = PV_TAKE(arena, float, channels *size),
    };
    // One piece, whose pages the system then maps only as they are reached.
    float *bins = PV_TAKE(arena, float, (size_t)frames *channels * 2 * g->bins);
    if (arena->failed)
        return NULL;
    for (int i = 0; i < frames * channels; i++, bins += 2 * g->bins)
        g->wanted[i] = (pv_spectrum){bins, bins + g->bins};
    fit_weights(g);
    return g;
}

static float *sum_of(const griffin_lim *g, int pass, int channel) {
    return g->sums + ((size_t)pass * g->channels + channel) * g->span;
}

static pv_spectrum *wanted_of(const griffin_lim *g, int age) {
    return g->wanted + (g->newest + g->frames - age) % g->frames * g->channels;
}

// Returns `size` times the frame that has the wanted magnitudes and the present rotation.
static const float *synthesise(griffin_lim *g, pv_spectrum wanted) {
    const pv_stft *stft = &g->vocoder->stft;
    pv_rotate(stft->output, wanted, g->rotation, g->bins);
    return pv_fft_inverse(stft->spectra->fft, stft->output);
}

// Turns the rotation to the phases of `samples`; the last channel completes it.
static void take_phases(griffin_lim *g, int channel, const float *samples, const float *window,
                        pv_spectrum wanted) {
    const pv_vocoder *vocoder = g->vocoder;
    pv_fft_forward(vocoder->stft.spectra->fft, samples, window, vocoder->stft.output);
    (channel ? pv_add_cross : pv_cross)(vocoder->scratch, vocoder->stft.output, wanted, g->bins);
    if (channel == g->channels - 1)
        pv_normalise(g->rotation, vocoder->scratch, g->bins);
}

static void move_on(const griffin_lim *g, float *sum) {
    pv_copy(sum, sum + g->hop, g->span - g->hop);
    pv_zero(sum + g->span - g->hop, g->hop);
}

static void guess(griffin_lim *g, const pv_frame *frame) {
    const pv_stft *stft = &g->vocoder->stft;
    pv_vocoder_step(g->vocoder, frame, g->channels);
    pv_spectrum_copy(g->rotation, g->vocoder->rotation, g->bins);
    g->newest = (g->newest + 1) % g->frames;
    g->filled = pv_min(g->filled + 1, g->frames);
    for (int c = 0; c < g->channels; c++) {
        const pv_spectrum wanted = wanted_of(g, 0)[c];
        pv_spectrum_copy(wanted, stft->spectra->now[c], g->bins);
        if (stft->gains) {
            pv_multiply(wanted.re, wanted.re, stft->gains, g->bins);
            pv_multiply(wanted.im, wanted.im, stft->gains, g->bins);
        }
    }
}

static void iterate_on_newest(griffin_lim *g, int iteration) {
    for (int c = 0; c < g->channels; c++) {
        const float *newest = synthesise(g, wanted_of(g, 0)[c]);
        float *others = g->others + c * g->size;
        if (iteration == 0) {
            pv_multiply(others, newest, g->future_share, g->size);
            pv_add_product(others, sum_of(g, 0, c), g->past_share, g->size);
        }
        pv_copy(g->estimate, others, g->size);
        pv_add_product(g->estimate, newest, g->own_share, g->size);
        take_phases(g, c, g->estimate, NULL, wanted_of(g, 0)[c]);
    }
}

// Adds a frame at the end of this pass's sum, which completes the one at its start.
static void iterate_on_whole(griffin_lim *g, int pass) {
    const pv_stft *stft = &g->vocoder->stft;
    if (pass * g->lag >= g->filled) // the sound has not reached this pass yet
        return;
    for (int c = 0; c < g->channels; c++) {
        move_on(g, sum_of(g, pass, c));
        pv_add_product(sum_of(g, pass, c) + g->span - g->size,
                       synthesise(g, wanted_of(g, pass * g->lag)[c]), stft->synthesis, g->size);
    }
    for (int c = 0; c < g->channels; c++)
        take_phases(g, c, sum_of(g, pass, c), stft->spectra->window,
                    wanted_of(g, (pass + 1) * g->lag)[c]);
}

// At speed 1 the source's own phases are the exact answer, and the guess is on its way to them.
static void iterate(griffin_lim *g, const pv_frame *frame, int part) {
    const bool alone = frame->settling || frame->opening || frame->first;
    const int count = g->passes ? g->passes : alone ? 0 : frame->tone->iterations;
    for (int i = count * part / PARTS; i < count * (part + 1) / PARTS; i++)
        (g->passes ? iterate_on_whole : iterate_on_newest)(g, i);
}

static void add(griffin_lim *g, const pv_frame *frame, int channel) {
    pv_stft *stft = &g->vocoder->stft;
    pv_rotate(stft->output, wanted_of(g, g->frames - 1)[channel], g->rotation, g->bins);
    const float *samples = pv_stft_overlap(stft, frame, channel);
    if (g->passes)
        return;
    if (frame->first)
        pv_zero(sum_of(g, 0, channel), g->span);
    pv_add_product(sum_of(g, 0, channel), samples, stft->spectra->window, g->size);
    move_on(g, sum_of(g, 0, channel));
    pv_spectrum_copy(g->vocoder->rotation, g->rotation, g->bins);
}

static void step(void *state, const pv_frame *frame, int step) {
    griffin_lim *g = state;
    const int part = step - g->channels - 1;
    if (step < g->channels)
        pv_stft_analyse(&g->vocoder->stft, frame, step);
    else if (part < 0)
        guess(g, frame);
    else if (part < PARTS)
        iterate(g, frame, part);
    else
        add(g, frame, part - PARTS);
}

const pv_mode pv_mode_griffinlim = {
    .name = "griffinlim",
    .size = 2048,
    .live_size = 2048,
    .measure = measure,
    .create = create,
    .step = step,
};
