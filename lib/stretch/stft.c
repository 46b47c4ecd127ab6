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

void pv_stft_shorten(pv_stft *stft, int lead) {
    stft->geometry.lead = lead;
    fit_synthesis(stft);
}

pv_search *pv_stft_add_search(pv_arena *arena, pv_stft *stft, pv_search_kind kind) {
    const pv_analyser *analyser = stft->analyser;
    if (arena->failed)
        return NULL;
    return stft->searches[stft->search_count++] = pv_search_create(
               arena, kind, analyser->channels, analyser->size, analyser->hop, analyser->fft);
}

pv_search_request pv_stft_request(const pv_stft *stft, const pv_frame *frame) {
    return (pv_search_request){
        .power = stft->analyser->power,
        .advance = (int)fmin(fabs((double)frame->advance), stft->analyser->size),
        .first = frame->first,
        .most = frame->tone->npeak,
        .range_db = (float)frame->tone->range,
    };
}

void pv_stft_analyse(pv_stft *stft, const pv_frame *frame, int channel) {
    const pv_geometry *geometry = &stft->geometry;
    pv_tape_read(frame->tape, channel, frame->centre - geometry->behind,
                 geometry->behind + geometry->ahead, stft->samples);
    pv_stft_take(stft, frame, channel);
}

void pv_stft_take(pv_stft *stft, const pv_frame *frame, int channel) {
    pv_analyser *analyser = stft->analyser;
    const float *centre = stft->samples + stft->geometry.behind;
    pv_analyser_take(analyser, channel, centre, frame->first,
                     !frame->jumped && frame->advance == analyser->hop);
    for (int i = 0; i < stft->search_count; i++)
        pv_search_take(stft->searches[i], channel, centre - analyser->size / 2,
                       analyser->now[channel], analyser->back[channel]);
    if (channel < analyser->channels - 1)
        return;
    pv_frame coloured = *frame;
    coloured.top = stft->unfiltered ? 1 : frame->top;
    stft->gains = pv_colour_gains(stft->colour, &coloured, analyser->power);
}

void pv_stft_add(pv_stft *stft, const pv_frame *frame, int channel) {
    if (stft->gains) {
        pv_multiply(stft->output.re, stft->output.re, stft->gains, stft->analyser->bins);
        pv_multiply(stft->output.im, stft->output.im, stft->gains, stft->analyser->bins);
    }
    pv_stft_overlap(stft, frame, channel);
}

const float *pv_stft_overlap(pv_stft *stft, const pv_frame *frame, int channel) {
    const int lead = stft->geometry.lead;
    const float *samples = pv_fft_inverse(stft->analyser->fft, stft->output);
    pv_add_product(frame->stream[channel] - lead, samples + stft->analyser->size / 2 - lead,
                   stft->synthesis, 2 * lead);
    return samples;
}
