// Di Federico's relative phase delays (Hammer 3.2.3) in a phase vocoder, as Hammer 8.2 proposes.
// Harmonic k is turned by k times the fundamental's angle. That delays all of them alike, so the
// waveform keeps its shape. What is no harmonic of the frame's pitch gets identity locking.
#include "analysis/pitch.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/spectral/vocoder.h"

// The pitch is read from low harmonics; the high ones of a moving voice run into each other.
enum { MOST_PEAKS = 40, RANGE_DB = 40 };
#define HIGHEST_HZ 1500.0
#define VOICED 0.7f        // as a pitch's quality
#define LEAST_SHARE 0.05f  // of the power, in those harmonics
#define LARGEST_STEP 0.12f // of the pitch, between frames of one note
#define STRAY_BINS 0.25f   // from its harmonic, and a peak is some other partial
#define PITCH_ERROR 0.015f // bins
enum { TRIALS = 64 };      // angles that are tried for a new note

typedef struct {
    pv_peak_search *search;
    float highest;
    float pitch;  // of the last frame, in bins; 0 when it had none
    float angle;  // of the fundamental's rotation, in turns
    float unrest; // how fast the pitch has moved of late, in bins a quarter of a window
    float *turns;
    pv_spectrum locked;
} voice;

// The angle that best carries on the phases that the peaks had.
static float fit_angle(const pv_vocoder *vocoder, const pv_peaks *peaks, float pitch) {
    float scores[TRIALS] = {0}, along = 0, weights = PV_TINY;
    for (const pv_peak *peak = peaks->peak; peak < peaks->peak + peaks->count; peak++) {
        const float harmonic = pv_round(peak->frequency / pitch);
        const float had =
            pv_angle_turns(vocoder->rotation.im[peak->bin], vocoder->rotation.re[peak->bin]);
        for (int i = 0; i < TRIALS; i++)
            scores[i] += peak->power * pv_cos_turns(had - harmonic * (float)i / TRIALS);
    }
    int best = 0;
    for (int i = 1; i < TRIALS; i++)
        best = scores[i] > scores[best] ? i : best;
    const float rough = (float)best / TRIALS;
    for (const pv_peak *peak = peaks->peak; peak < peaks->peak + peaks->count; peak++) {
        const float harmonic = pv_round(peak->frequency / pitch);
        const float had =
            pv_angle_turns(vocoder->rotation.im[peak->bin], vocoder->rotation.re[peak->bin]);
        along += peak->power * harmonic * pv_wrap_turns(had - harmonic * rough);
        weights += peak->power * harmonic * harmonic;
    }
    return rough + along / weights;
}

// The fundamental is to make up the periods by which the output gains on the source. Taking the
// mean of the two pitches makes the frames' pulses meet halfway between them.
static void follow_pitch(pv_vocoder *vocoder, const pv_frame *frame, const pv_peaks *peaks,
                         float pitch) {
    voice *v = vocoder->own;
    const float size = (float)vocoder->stft.spectra->size, advance = (float)frame->advance;
    const float gained = ((float)vocoder->stft.spectra->hop - advance) / size;
    if (vocoder->restarted || frame->jumped || fabsf(gained) > 0.5f ||
        fabsf(pitch - v->pitch) > LARGEST_STEP * pitch) {
        v->angle = fit_angle(vocoder, peaks, pitch);
        return;
    }
    v->angle = pv_wrap_turns(v->angle + gained * (v->pitch + pitch) / 2);
    if (advance > 0)
        v->unrest = pv_maxf(fabsf(pitch - v->pitch) * size / (4 * advance),
                            v->unrest * pv_exp2(-advance / size));
}

PV_LOCAL_KERNEL(multiply_angle, (float *turns, float angle, float pitch, int bins),
                (turns, angle, pitch, bins)) {
    const float per_pitch = 1 / pitch;
#pragma omp simd
    for (int k = 0; k < bins; k++)
        turns[k] = angle * pv_round((float)k * per_pitch);
}

// The harmonics that were found must be a fair part of the frame, and not of some faint rumble.
static bool is_voiced(const pv_spectra *spectra, pv_pitch pitch) {
    const float hann_power = 3.0f / 8, size = (float)spectra->size;
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int k = 0; k < spectra->bins; k++)
        sum += spectra->power[k];
    const float mean_square = 2 * sum / (hann_power * size * size * (float)spectra->channels);
    return pitch.quality >= VOICED && pitch.power > LEAST_SHARE * mean_square;
}

static void turn(pv_vocoder *vocoder, const pv_frame *frame) {
    voice *v = vocoder->own;
    const int bins = vocoder->stft.spectra->bins;
    pv_lock_to_peaks(vocoder, frame);
    if (frame->jumped || vocoder->restarted)
        v->unrest = 0;
    if (frame->settling) { // the source's own phases have the right shape
        v->pitch = 0;
        return;
    }
    pv_peak_search_request request = pv_stft_request(&vocoder->stft, frame);
    request.most = MOST_PEAKS;
    request.range_db = RANGE_DB;
    const pv_peaks *peaks = pv_peak_search_find(v->search, &request);
    pv_peaks low = *peaks;
    while (low.count > 1 && low.peak[low.count - 1].frequency > v->highest)
        low.count--;
    const pv_pitch found = pv_pitch_find(&low, &PV_PITCH_DEFAULTS);
    const float pitch = is_voiced(vocoder->stft.spectra, found) ? found.frequency : 0;
    if (pitch > 0)
        follow_pitch(vocoder, frame, &low, pitch);
    v->pitch = pitch;
    if (pitch == 0)
        return;
    pv_spectrum_copy(v->locked, vocoder->rotation, bins);
    multiply_angle(v->turns, v->angle, pitch, bins);
    pv_phasors(vocoder->rotation, v->turns, bins);
    for (const pv_peak *peak = peaks->peak; peak < peaks->peak + peaks->count; peak++) {
        const float harmonic = pv_round(peak->frequency / pitch);
        if (fabsf(peak->frequency - harmonic * pitch) >
            STRAY_BINS + harmonic * (PITCH_ERROR + v->unrest))
            pv_spectrum_copy(pv_spectrum_from(vocoder->rotation, peak->bin - peak->lower),
                             pv_spectrum_from(v->locked, peak->bin - peak->lower),
                             peak->lower + peak->upper);
    }
}

// The pulses of a moving pitch line up only near a frame's middle, so only that is used.
static pv_geometry measure(const pv_shape *shape) {
    pv_geometry geometry = pv_stft_measure(shape);
    geometry.lead = pv_max(geometry.hop, pv_min(geometry.lead, shape->size / 4));
    return geometry;
}

static void *create(pv_arena *arena, const pv_shape *shape) {
    pv_vocoder *vocoder = pv_vocoder_create(arena, shape, turn);
    voice *v = PV_TAKE(arena, voice, 1);
    if (arena->failed)
        return NULL;
    pv_stft_shorten(&vocoder->stft, pv_min(measure(shape).lead, vocoder->stft.geometry.lead));
    *v = (voice){
        .search = pv_stft_add_search(arena, &vocoder->stft, PV_SEARCH_MAXIMA),
        .highest = (float)(HIGHEST_HZ * shape->size / shape->rate),
        .turns = pv_bins_create(arena, shape->size),
        .locked = pv_spectrum_create(arena, shape->size),
    };
    vocoder->own = v;
    return vocoder;
}

const pv_mode pv_mode_voice = {
    .name = "voice",
    .size = 2048,
    .live_size = 2048,
    .is_vocoder = true,
    .takes_reset = true,
    .measure = measure,
    .create = create,
    .step = pv_vocoder_step,
};
