#include "stretch/analyser.h"

#include "dsp/vector.h"
#include "dsp/window.h"

pv_analyser *pv_analyser_create(pv_arena *arena, int channels, int size, int hop) {
    pv_analyser *analyser = PV_TAKE(arena, pv_analyser, 1);
    if (!analyser)
        return NULL;
    *analyser = (pv_analyser){
        .channels = channels,
        .size = size,
        .hop = hop,
        .bins = size / 2 + 1,
        .fft = pv_fft_create(arena, size),
        .window = pv_hann_create(arena, size),
        .power = pv_bins_create(arena, size),
        .slip = pv_spectrum_create(arena, size),
    };
    for (int c = 0; c < channels; c++) {
        analyser->now[c] = pv_spectrum_create(arena, size);
        analyser->back[c] = pv_spectrum_create(arena, size);
        analyser->last[c] = pv_spectrum_create(arena, size);
    }
    return analyser;
}

void pv_analyser_take(pv_analyser *analyser, int channel, const float *centre, bool first,
                      bool follows_on) {
    const pv_spectrum last = analyser->now[channel], now = analyser->last[channel],
                      back = analyser->back[channel];
    const float *start = centre - analyser->size / 2;
    const int bins = analyser->bins;
    analyser->now[channel] = now;
    analyser->last[channel] = last;
    pv_fft_forward(analyser->fft, start, analyser->window, now);
    if (follows_on && !first)
        pv_spectrum_copy(back, last, bins);
    else
        pv_fft_forward(analyser->fft, start - analyser->hop, analyser->window, back);
    if (first)
        pv_spectrum_copy(last, back, bins);
    (channel ? pv_add_power : pv_power)(analyser->power, now, bins);
    (channel ? pv_add_cross : pv_cross)(analyser->slip, last, back, bins);
}
