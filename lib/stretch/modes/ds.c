// Hammer's deterministic/stochastic vocoder (chapter 5). Main lobes in the reduced-variance
// spectrum get scaled locking; all other bins get smoothed magnitudes and random phases.
//
// His fixed conditions miss weak partials, and the sound dulls. As his section 8.2 proposes, a
// second search judges each peak by its surroundings, and more mildly if it continues a partial.
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/spectral/noise.h"
#include "stretch/spectral/scaled_locking.h"

#include <stdlib.h>

enum { MOST_LOBES = 50, LOBE_RANGE_DB = 40 }; // section 5.2.1

// The steps after one to analyse each channel; each channel is then added.
enum { LOCK, FIND_LOBES, FIND_WEAKER, COMBINE, ADD };

typedef struct {
    pv_vocoder *vocoder;
    pv_peak_search *lobes, *weaker;
    pv_noise noise;
    float *power_ahead; // NULL live, where there is no time to look ahead
    pv_peaks *found;    // by the last search for lobes,
    int64_t found_at;   // which was here on the tape
    pv_spectrum factors;
} ds;

static pv_geometry measure(const pv_shape *shape) {
    pv_geometry geometry = pv_stft_measure(shape);
    geometry.ahead += shape->live ? 0 : shape->size / 4;
    geometry.steps = 2 * shape->channels + ADD;
    return geometry;
}

static void *create(pv_arena *arena, const pv_shape *shape) {
    ds *d = PV_TAKE(arena, ds, 1);
    pv_vocoder *vocoder = pv_scaled_vocoder_create(arena, shape, false);
    if (arena->failed)
        return NULL;
    *d = (ds){
        .vocoder = vocoder,
        .lobes = pv_stft_add_search(arena, &vocoder->stft, PV_SEARCH_LOBES),
        .weaker = pv_stft_add_search(arena, &vocoder->stft, PV_SEARCH_REGIONS),
        .noise = pv_noise_create(arena, shape, &vocoder->stft),
        .power_ahead = shape->live ? NULL : pv_bins_create(arena, shape->size),
        .factors = pv_spectrum_create(arena, shape->size),
    };
    return d;
}

// The reduced-variance spectrum is a mean of frames a quarter of a window apart, so its lobes hold
// for that long, however many frames a stretch puts between.
static bool lobes_are_due(const ds *d, const pv_frame *frame) {
    return frame->jumped ||
           4 * llabs(frame->centre - d->found_at) >= d->vocoder->stft.spectra->size;
}

static void analyse(ds *d, const pv_frame *frame, int channel) {
    pv_stft *stft = &d->vocoder->stft;
    const pv_spectra *spectra = stft->spectra;
    pv_stft_analyse(stft, frame, channel);
    if (!d->power_ahead || !lobes_are_due(d, frame))
        return;
    pv_tape_read(frame->tape, channel, frame->centre - spectra->size / 4, spectra->size,
                 stft->samples);
    pv_fft_forward(spectra->fft, stft->samples, spectra->window, d->factors);
    (channel ? pv_add_power : pv_power)(d->power_ahead, d->factors, spectra->bins);
}

static void find_lobes(ds *d, const pv_frame *frame) {
    pv_peak_search_request request = pv_stft_request(&d->vocoder->stft, frame);
    if (lobes_are_due(d, frame)) {
        request.power_ahead = d->power_ahead;
        request.advance = d->vocoder->stft.spectra->size / 4;
        request.first = frame->jumped;
        request.most = pv_min(request.most, MOST_LOBES);
        request.range_db = pv_minf(request.range_db, LOBE_RANGE_DB);
        d->found = pv_peak_search_find(d->lobes, &request);
        d->found_at = frame->centre;
    }
    pv_peaks_find_regions(d->found, request.power); // a skirt left out would turn into noise
    pv_noise_begin(&d->noise, frame, request.power);
    pv_noise_exclude(&d->noise, d->found, request.power);
}

static void find_weaker(ds *d, const pv_frame *frame) {
    const pv_peak_search_request request = pv_stft_request(&d->vocoder->stft, frame);
    pv_noise_exclude(&d->noise, pv_peak_search_find(d->weaker, &request), request.power);
}

PV_LOCAL_KERNEL(choose,
                (pv_spectrum factors, pv_spectrum rotation, const pv_noise *noise, float sines),
                (factors, rotation, noise, sines)) {
    const float *tonal = noise->tonal, *gains = noise->gains;
    const int bins = noise->bins;
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float locked = tonal[k] * sines, loose = (1 - tonal[k]) * gains[k];
        factors.re[k] = locked * rotation.re[k] + loose * factors.re[k];
        factors.im[k] = locked * rotation.im[k] + loose * factors.im[k];
    }
}

static void combine(ds *d, const pv_frame *frame) {
    const pv_vocoder *vocoder = d->vocoder;
    const float noise_gain = (float)frame->tone->mix[PV_NOISE];
    const int bins = d->noise.bins;
    if (frame->settling || frame->fresh) { // noise that is not stretched is best left as it is
        pv_spectrum_copy(d->factors, vocoder->rotation, bins);
        pv_fill(d->noise.gains, noise_gain, bins);
    } else {
        pv_noise_shape(&d->noise, vocoder->stft.spectra->power, noise_gain);
        pv_noise_phasors(&d->noise, d->factors);
        for (int k = 0; vocoder->in_attack && k < bins; k++) {
            if (vocoder->in_attack[k] > 0) {
                d->factors.re[k] = vocoder->rotation.re[k];
                d->factors.im[k] = vocoder->rotation.im[k];
                d->noise.gains[k] = noise_gain;
            }
        }
    }
    choose(d->factors, vocoder->rotation, &d->noise, (float)frame->tone->mix[PV_SINES]);
}

static void step(void *state, const pv_frame *frame, int step) {
    ds *d = state;
    const int stage = step - d->vocoder->stft.spectra->channels;
    if (stage < 0)
        analyse(d, frame, step);
    else if (stage == LOCK)
        pv_vocoder_step(d->vocoder, frame, step);
    else if (stage == FIND_LOBES)
        find_lobes(d, frame);
    else if (stage == FIND_WEAKER)
        find_weaker(d, frame);
    else if (stage == COMBINE)
        combine(d, frame);
    else
        pv_vocoder_add(d->vocoder, frame, stage - ADD, d->factors);
}

const pv_mode pv_mode_ds = {
    .name = "ds",
    .size = 2048,
    .live_size = 2048,
    .is_vocoder = true,
    .takes_reset = true,
    .has_mix = true,
    .measure = measure,
    .create = create,
    .step = step,
};
