#include "stretch/spectral/spectra.h"

#include "dsp/vector.h"
#include "dsp/window.h"

pv_spectra *pv_spectra_create(pv_arena *arena, int channels, int size, int hop) {
    pv_spectra *spectra = PV_TAKE(arena, pv_spectra, 1);
    if (!spectra)
        return NULL;
    *spectra = (pv_spectra){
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
        spectra->now[c] = pv_spectrum_create(arena, size);
        spectra->back[c] = pv_spectrum_create(arena, size);
        spectra->last[c] = pv_spectrum_create(arena, size);
    }
    return spectra;
}

void pv_spectra_take(pv_spectra *spectra, int channel, const float *centre, bool first,
                     bool follows_on) {
    const pv_spectrum last = spectra->now[channel], now = spectra->last[channel],
                      back = spectra->back[channel];
    const float *start = centre - spectra->size / 2;
    const int bins = spectra->bins;
    spectra->now[channel] = now;
    spectra->last[channel] = last;
    pv_fft_forward(spectra->fft, start, spectra->window, now);
    if (follows_on && !first)
        pv_spectrum_copy(back, last, bins);
    else
        pv_fft_forward(spectra->fft, start - spectra->hop, spectra->window, back);
    if (first)
        pv_spectrum_copy(last, back, bins);
    (channel ? pv_add_power : pv_power)(spectra->power, now, bins);
    (channel ? pv_add_cross : pv_cross)(spectra->slip, last, back, bins);
}
