#include "stretch/spectral/stft.h"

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
    const int hop = stft->geometry.hop, span = 2 * stft->geometry.lead, size = stft->spectra->size;
    const float *analysis = stft->spectra->window + (size - span) / 2;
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
        .spectra = pv_spectra_create(arena, shape->channels, shape->size, geometry.hop),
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

pv_peak_search *pv_stft_add_search(pv_arena *arena, pv_stft *stft, pv_peak_search_kind kind) {
    const pv_spectra *spectra = stft->spectra;
    if (arena->failed)
        return NULL;
    return stft->searches[stft->search_count++] = pv_peak_search_create(
               arena, kind, spectra->channels, spectra->size, spectra->hop, spectra->fft);
}

pv_peak_search_request pv_stft_request(const pv_stft *stft, const pv_frame *frame) {
    return (pv_peak_search_request){
        .power = stft->spectra->power,
        .advance = (int)fmin(fabs((double)frame->advance), stft->spectra->size),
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
    pv_spectra *spectra = stft->spectra;
    const float *centre = stft->samples + stft->geometry.behind;
    pv_spectra_take(spectra, channel, centre, frame->first,
                    !frame->jumped && frame->advance == spectra->hop);
    for (int i = 0; i < stft->search_count; i++)
        pv_peak_search_take(stft->searches[i], channel, centre - spectra->size / 2,
                            spectra->now[channel], spectra->back[channel]);
    if (channel < spectra->channels - 1)
        return;
    pv_frame coloured = *frame;
    coloured.top = stft->unfiltered ? 1 : frame->top;
    stft->gains = pv_colour_gains(stft->colour, &coloured, spectra->power);
}

void pv_stft_add(pv_stft *stft, const pv_frame *frame, int channel) {
    if (stft->gains) {
        pv_multiply(stft->output.re, stft->output.re, stft->gains, stft->spectra->bins);
        pv_multiply(stft->output.im, stft->output.im, stft->gains, stft->spectra->bins);
    }
    pv_stft_overlap(stft, frame, channel);
}

const float *pv_stft_overlap(pv_stft *stft, const pv_frame *frame, int channel) {
    const int lead = stft->geometry.lead;
    const float *samples = pv_fft_inverse(stft->spectra->fft, stft->output);
    pv_add_product(frame->stream[channel] - lead, samples + stft->spectra->size / 2 - lead,
                   stft->synthesis, 2 * lead);
    return samples;
}
