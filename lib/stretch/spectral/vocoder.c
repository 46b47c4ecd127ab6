#include "stretch/spectral/vocoder.h"

#include "analysis/maxima.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/transients/reset.h"

#define SETTLING_HZ 1.5f // any phase is home in a third of a second

pv_vocoder *pv_vocoder_create(pv_arena *arena, const pv_shape *shape, pv_turn *turn) {
    pv_vocoder *vocoder = PV_TAKE(arena, pv_vocoder, 1);
    if (vocoder)
        *vocoder = (pv_vocoder){
            .stft = pv_stft_create(arena, shape),
            .turn = turn,
            .hop_seconds = (float)(pv_stft_measure(shape).hop / shape->rate),
            .rotation = pv_spectrum_create(arena, shape->size),
            .scratch = pv_spectrum_create(arena, shape->size),
            .tops = PV_TAKE(arena, int, shape->size / 4 + 3),
            .region = PV_TAKE(arena, int, shape->size / 2 + 1),
        };
    return vocoder;
}

void pv_spread_over_regions(pv_spectrum rotation, pv_spectrum of_regions, const int *region,
                            int bins) {
    pv_spread_regions(rotation.re, of_regions.re, region, bins);
    pv_spread_regions(rotation.im, of_regions.im, region, bins);
}

void pv_lock_to_peaks(pv_vocoder *vocoder, const pv_frame *frame) {
    const pv_spectra *spectra = vocoder->stft.spectra;
    const pv_spectrum rotation = vocoder->rotation, of_regions = vocoder->scratch;
    (void)frame;
    vocoder->regions =
        pv_find_regions(spectra->power, spectra->bins, vocoder->tops, vocoder->region);
    pv_rotate(rotation, rotation, spectra->slip, spectra->bins);
    for (int i = 0; i < vocoder->regions; i++) {
        of_regions.re[i] = rotation.re[vocoder->tops[i]];
        of_regions.im[i] = rotation.im[vocoder->tops[i]];
    }
    pv_normalise(of_regions, of_regions, vocoder->regions);
    pv_spread_over_regions(rotation, of_regions, vocoder->region, spectra->bins);
}

PV_LOCAL_KERNEL(settle, (pv_spectrum rotation, int count, float turns), (rotation, count, turns)) {
    const float cosine = pv_cos_turns(turns), sine = pv_sin_turns(turns);
#pragma omp simd
    for (int k = 0; k < count; k++) {
        const float re = rotation.re[k], im = rotation.im[k], towards = copysignf(sine, im);
        rotation.re[k] = re >= cosine ? 1 : re * cosine + im * towards;
        rotation.im[k] = re >= cosine ? 0 : im * cosine - re * towards;
    }
}

float pv_settling_turns(float seconds) {
    const float most_turns = 0.125f; // a hop; more and overlapping frames would cancel
    return pv_minf(SETTLING_HZ * seconds, most_turns);
}

void pv_settle(pv_spectrum rotation, int count, float seconds) {
    settle(rotation, count, pv_settling_turns(seconds));
}

static void decide(pv_vocoder *vocoder, const pv_frame *frame) {
    const int bins = vocoder->stft.spectra->bins;
    vocoder->in_attack = NULL;
    if (frame->first || frame->fresh) {
        vocoder->restarted = true;
        pv_fill(vocoder->rotation.re, 1, bins);
        pv_zero(vocoder->rotation.im, bins);
        return;
    }
    vocoder->turn(vocoder, frame);
    if (frame->settling)
        pv_settle(vocoder->rotation, bins, vocoder->hop_seconds);
    if (frame->reset)
        vocoder->in_attack =
            pv_reset_phases(frame->reset, frame, vocoder->stft.spectra, vocoder->rotation);
    vocoder->restarted = vocoder->in_attack != NULL;
}

void pv_vocoder_add(pv_vocoder *vocoder, const pv_frame *frame, int channel, pv_spectrum factors) {
    pv_stft *stft = &vocoder->stft;
    pv_rotate(stft->output, stft->spectra->now[channel], factors, stft->spectra->bins);
    if (frame->reset)
        pv_reset_mend(frame->reset, channel, stft->output);
    pv_stft_add(stft, frame, channel);
}

void pv_vocoder_step(void *state, const pv_frame *frame, int step) {
    pv_vocoder *vocoder = state;
    pv_stft *stft = &vocoder->stft;
    const int channels = stft->spectra->channels;
    if (step < channels) {
        pv_stft_analyse(stft, frame, step);
    } else if (step == channels) {
        decide(vocoder, frame);
    } else {
        pv_vocoder_add(vocoder, frame, step - channels - 1, vocoder->rotation);
    }
}
