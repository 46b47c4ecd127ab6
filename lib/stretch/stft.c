#include "stretch/stft.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"

pv_geometry pv_stft_measure(const pv_shape *shape) {
    const int half = shape->size / 2, hop = (shape->live ? half : shape->size) / shape->overlap;
    return (pv_geometry){
        .hop = hop,
        .lead = shape->live ? 3 * half / 8 : half, // an octave down, that still lasts under `half`
        .behind = half + hop,
        .ahead = half,
        .steps = 2 * shape->channels + 1,
    };
}

// Hann, scaled so that its products with the analysis window add up to one.
static void fit_synthesis(const pv_stft *stft) {
    const int hop = stft->geometry.hop, span = 2 * stft->geometry.lead, size = stft->analyser->size;
    const float *analysis = stft->analyser->window + (size - span) / 2;
    pv_hann_fill(stft->synthesis, span);
    for (int phase = 0; phase < hop; phase++) {
        float sum = 0;
        for (int i = phase; i < span; i += hop)
            sum += analysis[i] * stft->synthesis[i];
        for (int i = phase; i < span; i += hop)
            stft->synthesis[i] /= sum * (float)size;
    }
}

pv_stft pv_stft_create(pv_arena *arena, const pv_shape *shape) {
    const pv_geometry geometry = pv_stft_measure(shape);
    const pv_stft stft = {
        .geometry = geometry,
        .analyser = pv_analyser_create(arena, shape->channels, shape->size, geometry.hop),
        .samples = PV_TAKE(arena, float, geometry.behind + geometry.ahead),
        .synthesis = PV_TAKE(arena, float, 2 * geometry.lead),
        .colour = pv_colour_create(arena, shape->size, shape->rate),
        .output = pv_spectrum_create(arena, shape->size),
    };
    if (!arena->failed)
        fit_synthesis(&stft);
    return stft;
}

void pv_stft_analyse(pv_stft *stft, const pv_frame *frame, int channel) {
    const pv_geometry *geometry = &stft->geometry;
    pv_tape_read(frame->tape, channel, frame->centre - geometry->behind,
                 geometry->behind + geometry->ahead, stft->samples);
    pv_analyser_take(stft->analyser, channel, stft->samples + geometry->behind, frame->first,
                     !frame->jumped && frame->advance == geometry->hop);
    if (channel == stft->analyser->channels - 1)
        stft->gains = pv_colour_gains(stft->colour, frame, stft->analyser->power);
}

void pv_stft_add(pv_stft *stft, const pv_frame *frame, int channel) {
    const int lead = stft->geometry.lead, bins = stft->analyser->bins;
    if (stft->gains) {
        pv_multiply(stft->output.re, stft->output.re, stft->gains, bins);
        pv_multiply(stft->output.im, stft->output.im, stft->gains, bins);
    }
    const float *samples = pv_fft_inverse(stft->analyser->fft, stft->output);
    pv_add_product(frame->stream[channel] - lead, samples + stft->analyser->size / 2 - lead,
                   stft->synthesis, 2 * lead);
}
