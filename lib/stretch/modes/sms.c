// Peaks that are no noise are tracked and played by oscillators, without their phases. What they
// leave of the spectrum is smoothed and given random phases.
#include "stretch/modes/sms.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

static pv_geometry measure(const pv_shape *shape) {
    pv_geometry geometry = pv_stft_measure(shape);
    geometry.lead = pv_max(geometry.lead, geometry.hop);
    geometry.steps = pv_tracks_measure(shape).steps + 1 + shape->channels;
    return geometry;
}

static void *create(pv_arena *arena, const pv_shape *shape) {
    pv_sms *sms = PV_TAKE(arena, pv_sms, 1);
    pv_tracks *tracks = pv_tracks_create(arena, shape, PV_SEARCH_PARTIALS);
    if (arena->failed)
        return NULL;
    tracks->mixed = true;
    *sms = (pv_sms){
        .tracks = tracks,
        .noise = pv_noise_create(arena, shape, &tracks->stft),
        .factors = pv_spectrum_create(arena, shape->size),
        .origins = PV_TAKE(arena, int, shape->size / 2 + 1),
    };
    return sms;
}

// The noise moves with the partials, and keeps its power where that thins or crowds it.
static void move_noise(pv_sms *sms, const float *power) {
    pv_noise *noise = &sms->noise;
    float *wanted = noise->residual, *landed = noise->spare;
    pv_multiply(wanted, noise->gains, noise->gains, noise->bins);
    pv_multiply(wanted, wanted, power, noise->bins);
    pv_remap_spread(&sms->tracks->remap, wanted, landed, sms->origins, noise->gains, noise->bins);
    for (int k = 0; k < noise->bins; k++)
        noise->gains[k] = sqrtf(landed[k] / (power[sms->origins[k]] + PV_TINY));
}

static void shape_noise(pv_sms *sms, const pv_frame *frame) {
    const pv_remap *remap = &sms->tracks->remap;
    const float *power = sms->tracks->stft.spectra->power, *formants = sms->tracks->stft.gains;
    float *gains = sms->noise.gains;
    const int bins = sms->noise.bins;
    pv_noise_begin(&sms->noise, frame, power);
    pv_noise_exclude(&sms->noise, sms->tracks->peaks, power);
    pv_noise_shape(&sms->noise, power, (float)frame->tone->mix[PV_NOISE]);
    if (formants)
        pv_multiply(gains, gains, formants, bins);
    for (int k = 0; k < bins; k++)
        sms->origins[k] = k;
    if (remap->moves)
        move_noise(sms, power);
    for (int k = 0; k < bins; k++)
        gains[k] *= pv_remap_gain(remap, (float)k);
    pv_noise_phasors(&sms->noise, sms->factors);
    pv_weigh(sms->factors, sms->factors, gains, bins);
}

static void add_noise(pv_sms *sms, const pv_frame *frame, int channel) {
    pv_stft *stft = &sms->tracks->stft;
    const pv_spectrum now = stft->spectra->now[channel];
    for (int k = 0; k < sms->noise.bins; k++) {
        stft->output.re[k] = now.re[sms->origins[k]];
        stft->output.im[k] = now.im[sms->origins[k]];
    }
    pv_rotate(stft->output, stft->output, sms->factors, sms->noise.bins);
    pv_stft_overlap(stft, frame, channel);
}

static void step(void *state, const pv_frame *frame, int step) {
    pv_sms *sms = state;
    const int stage = step - (sms->tracks->bank.channels + PV_TRACKS_PLAY + PV_BANK_PARTS);
    if (stage < 0)
        pv_tracks_step(sms->tracks, frame, step);
    else if (stage == 0)
        shape_noise(sms, frame);
    else
        add_noise(sms, frame, stage - 1);
}

const pv_mode pv_mode_sms = {
    .name = "sms",
    .size = 2048,
    .live_size = 2048,
    .resynthesises = true,
    .has_mix = true,
    .measure = measure,
    .create = create,
    .step = step,
};
