// Lazzarini 4.3: every bin is an oscillator at its instantaneous frequency, with cubic phase.
//
// His bins stay locked only at whole-number factors. Here the phase that each is to reach is turned
// with that of its peak, which locks them at any factor.
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/additive/oscillators.h"
#include "stretch/additive/remap.h"
#include "stretch/spectral/vocoder.h"

enum { FIND, TUNE, PLAY }; // the steps after one to analyse each channel

#define PRESENT                                                                                    \
    0.5f // the power of a region's sum over the sum of its powers; 8/3 for a steady partial

typedef struct {
    pv_vocoder *vocoder;
    pv_peak_search *search;
    pv_bank bank;
    pv_remap remap;
    pv_peaks peaks;
    float *frequencies;    // a bin
    float *shifts, *gains; // a region
} bin_bank;

// Only the middle of a frame is heard, so frames come twice as often, as they do live.
static pv_shape denser(const pv_shape *shape) {
    pv_shape dense = *shape;
    dense.live = true;
    return dense;
}

static pv_geometry measure(const pv_shape *shape) {
    const pv_shape dense = denser(shape);
    pv_geometry geometry = pv_stft_measure(&dense);
    geometry.lead = geometry.hop;
    geometry.steps = shape->channels + PLAY + PV_BANK_PARTS;
    return geometry;
}

static void *create(pv_arena *arena, const pv_shape *shape) {
    const pv_shape dense = denser(shape);
    const int hop = measure(shape).hop;
    bin_bank *b = PV_TAKE(arena, bin_bank, 1);
    pv_vocoder *vocoder = pv_vocoder_create(arena, &dense, pv_lock_to_peaks);
    if (arena->failed)
        return NULL;
    vocoder->stft.unfiltered = true;
    *b = (bin_bank){
        .vocoder = vocoder,
        .search = pv_stft_add_search(arena, &vocoder->stft, PV_SEARCH_MAXIMA),
        .bank = pv_bank_create(arena, shape->channels, shape->size / 2 + 1, hop),
        .remap = pv_remap_create(shape, hop),
        .peaks = pv_peaks_create(arena, shape->size),
        .frequencies = pv_bins_create(arena, shape->size),
        .shifts = pv_bins_create(arena, shape->size),
        .gains = pv_bins_create(arena, shape->size),
    };
    return b;
}

static void find(bin_bank *b, const pv_frame *frame) {
    const pv_spectra *spectra = b->vocoder->stft.spectra;
    pv_peak_search_bin_frequencies(b->search, spectra->power, b->frequencies);
    pv_peaks_pick(&b->peaks, spectra->power, 0, spectra->bins, (float)frame->tone->range);
    pv_peaks_keep_loudest(&b->peaks, frame->tone->npeak);
    for (pv_peak *peak = b->peaks.peak; peak < b->peaks.peak + b->peaks.count; peak++) {
        peak->frequency = b->frequencies[peak->bin];
        peak->amplitude = sqrtf(peak->power);
    }
    pv_remap_update(&b->remap, frame, &b->peaks);
}

// A region sounds if its peak was found, and moves as one, or it would fall apart.
static void move_regions(bin_bank *b) {
    const pv_vocoder *vocoder = b->vocoder;
    const pv_spectra *spectra = vocoder->stft.spectra;
    const float *formants = vocoder->stft.gains;
    pv_zero(b->gains, vocoder->regions);
    pv_zero(b->shifts, vocoder->regions);
    b->gains[0] = vocoder->tops[0] == 0; // an offset is no peak, yet part of the sound
    for (const pv_peak *peak = b->peaks.peak; peak < b->peaks.peak + b->peaks.count; peak++) {
        const int region = vocoder->region[peak->bin];
        const float landing = pv_remap_forward(&b->remap, peak->frequency);
        b->shifts[region] = landing - peak->frequency;
        b->gains[region] = formants ? formants[peak->bin] : 1;
    }
    const float hop = (float)spectra->hop / (float)spectra->size;
    for (int k = 0; b->remap.moves && k < spectra->bins; k++)
        b->bank.to.phase[k] = pv_wrap_turns(hop * b->shifts[vocoder->region[k]]);
    if (b->remap.moves) {
        pv_phasors(vocoder->scratch, b->bank.to.phase, spectra->bins);
        pv_rotate(vocoder->rotation, vocoder->rotation, vocoder->scratch, spectra->bins);
    }
}

// A region whose energy lies away from the frame's middle, as that of an attack to come does, adds
// up to nothing there. Stretching would undo that balance and let it be heard early, so it is
// muted.
static void mute_absent_regions(bin_bank *b) {
    const pv_spectra *spectra = b->vocoder->stft.spectra;
    const int *region = b->vocoder->region;
    for (int first = 0, end = 0; first < spectra->bins; first = end) {
        float whole = PV_TINY, middle = 0;
        for (; end < spectra->bins && region[end] == region[first]; end++)
            whole += spectra->power[end];
        for (const pv_spectrum *x = spectra->now; x < spectra->now + spectra->channels; x++) {
            float re = 0, im = 0;
            for (int k = first; k < end; k++) {
                re += x->re[k];
                im += x->im[k];
            }
            middle += re * re + im * im;
        }
        b->gains[region[first]] *= pv_minf(middle / (PRESENT * whole), 1);
    }
}

static void tune(bin_bank *b, const pv_frame *frame) {
    pv_vocoder *vocoder = b->vocoder;
    const pv_spectra *spectra = vocoder->stft.spectra;
    const int bins = spectra->bins;
    const float per_size = 1 / (float)spectra->size;
    pv_bank_begin(&b->bank, frame->first);
    if (frame->first)
        pv_vocoder_step(vocoder, frame, spectra->channels);
    pv_lock_to_peaks(vocoder, frame);
    move_regions(b);
    if (!frame->settling)
        mute_absent_regions(b);
    if (frame->settling && !b->remap.moves)
        pv_settle(vocoder->rotation, bins, vocoder->hop_seconds);

    const pv_bank_state *to = &b->bank.to;
    for (int c = 0; c < spectra->channels; c++)
        pv_rotate(to->amplitude[c], spectra->now[c], vocoder->rotation, bins);
    pv_bank_extract_phases(&b->bank, to->phase);
    for (int k = 0; k < bins; k++) {
        const float landing = b->frequencies[k] + b->shifts[vocoder->region[k]];
        to->frequency[k] = landing * per_size;
        to->gain[k] =
            2 * per_size * b->gains[vocoder->region[k]] * pv_remap_gain(&b->remap, landing);
    }
    to->gain[0] /= 2; // it has no mirror image to stand for
}

static void step(void *state, const pv_frame *frame, int step) {
    bin_bank *b = state;
    const int stage = step - b->bank.channels;
    if (stage < 0)
        pv_stft_analyse(&b->vocoder->stft, frame, step);
    else if (stage == FIND)
        find(b, frame);
    else if (stage == TUNE)
        tune(b, frame);
    else
        pv_bank_play(&b->bank, frame, stage - PLAY);
}

const pv_mode pv_mode_bins = {
    .name = "bins",
    .size = 2048,
    .live_size = 2048,
    .resynthesises = true,
    .measure = measure,
    .create = create,
    .step = step,
};
