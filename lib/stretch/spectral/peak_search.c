#include "stretch/spectral/peak_search.h"

#include "analysis/finder.h"
#include "dsp/window.h"

static const struct {
    int criteria;
    pv_estimator estimator;
} kinds[] = {
    [PV_SEARCH_MAXIMA] = {PV_CRITERION_NONE, PV_ESTIMATOR_IFD},
    [PV_SEARCH_PARTIALS] = {PV_CRITERION_AUTO, PV_ESTIMATOR_AUTO},
    [PV_SEARCH_REGIONS] = {PV_CRITERION_AUTO, PV_ESTIMATOR_PARABOLIC},
    [PV_SEARCH_LOBES] = {PV_CRITERION_LOBE, PV_ESTIMATOR_PARABOLIC},
};

struct pv_peak_search {
    pv_finder *finder;
    pv_finder_rules rules;
    pv_snapshot frame;
    pv_view *views;
    pv_fft *fft;
    float *ramp;
    pv_spectrum spare;
};

pv_peak_search *pv_peak_search_create(pv_arena *arena, pv_peak_search_kind kind, int channels,
                                      int size, int hop, pv_fft *fft) {
    pv_peak_search *search = PV_TAKE(arena, pv_peak_search, 1);
    pv_view *views = PV_TAKE(arena, pv_view, channels);
    if (arena->failed)
        return NULL;
    *search = (pv_peak_search){
        .finder = pv_finder_create(arena, size),
        .rules = pv_finder_defaults(),
        .frame = {.size = size, .channels = channels, .views = views, .lag = (float)hop},
        .views = views,
        .fft = fft,
        .spare = pv_spectrum_create(arena, size),
    };
    search->rules.criteria = kinds[kind].criteria;
    search->rules.estimator = kinds[kind].estimator;
    const unsigned needs = pv_finder_needs(&search->rules);
    for (int c = 0; c < channels && needs & (PV_NEEDS_PLAIN | PV_NEEDS_SLOPE); c++) {
        views[c].plain = pv_spectrum_create(arena, size);
        views[c].slope = pv_spectrum_create(arena, size);
    }
    for (int c = 0; c < channels && needs & PV_NEEDS_RAMP; c++)
        views[c].ramp = pv_spectrum_create(arena, size);
    search->ramp = needs & PV_NEEDS_RAMP ? pv_hann_create(arena, size) : NULL;
    for (int i = 0; search->ramp && i < size; i++)
        search->ramp[i] *= (float)i / (float)size - 0.5f;
    return search;
}

void pv_peak_search_take(pv_peak_search *search, int channel, const float *samples, pv_spectrum now,
                         pv_spectrum earlier) {
    pv_view *view = search->views + channel;
    view->now = now;
    view->earlier = earlier;
    if (view->plain.re) {
        pv_fft_forward(search->fft, samples, NULL, view->plain);
        pv_windows_from_plain(search->spare, view->slope, view->plain, search->frame.size);
    }
    if (search->ramp)
        pv_fft_forward(search->fft, samples, search->ramp, view->ramp);
}

pv_peaks *pv_peak_search_find(pv_peak_search *search, const pv_peak_search_request *request) {
    if (request->first)
        pv_finder_clear(search->finder);
    search->frame.power = request->power;
    search->frame.power_ahead = request->power_ahead;
    search->frame.advance = (float)request->advance;
    search->rules.most = request->most;
    search->rules.range_db = request->range_db;
    return pv_finder_find(search->finder, &search->frame, &search->rules);
}

void pv_peak_search_bin_frequencies(const pv_peak_search *search, const float *power,
                                    float *frequencies) {
    pv_snapshot frame = search->frame;
    frame.power = power;
    pv_bin_frequencies_ifd(frequencies, &frame);
}

void pv_peak_search_phasors(const pv_peak_search *search, const pv_peaks *peaks, int channel,
                            pv_spectrum phasors) {
    pv_peaks_phasors(peaks, search->views[channel].now, phasors);
}
