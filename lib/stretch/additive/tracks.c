#include "stretch/additive/tracks.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

pv_geometry pv_tracks_measure(const pv_shape *shape) {
    pv_geometry geometry = pv_stft_measure(shape);
    geometry.lead = geometry.hop;
    geometry.steps = shape->channels + PV_TRACKS_PLAY + PV_BANK_PARTS;
    return geometry;
}

pv_tracks *pv_tracks_create(pv_arena *arena, const pv_shape *shape, pv_peak_search_kind kind) {
    const int hop = pv_stft_measure(shape).hop;
    // A slot rests for a frame between tracks, so there are more of them than a frame has peaks.
    const int slots = pv_min(shape->size / 2, PV_MOST_PARTIALS);
    pv_tracks *tracks = PV_TAKE(arena, pv_tracks, 1);
    if (!tracks)
        return NULL;
    *tracks = (pv_tracks){
        .stft = pv_stft_create(arena, shape),
        .tracker = pv_tracker_create(arena, slots),
        .bank = pv_bank_create(arena, shape->channels, slots, hop),
        .remap = pv_remap_create(shape, hop),
        .hop_seconds = (float)(hop / shape->rate),
        .phase = PV_TAKE(arena, float, slots),
        .last_phase = PV_TAKE(arena, float, slots),
        .last_frequency = PV_TAKE(arena, float, slots),
    };
    tracks->stft.unfiltered = true;
    tracks->search = pv_stft_add_search(arena, &tracks->stft, kind);
    for (int c = 0; c < shape->channels; c++)
        tracks->phasors[c] = pv_spectrum_create(arena, 2 * slots);
    return arena->failed ? NULL : tracks;
}

static void find_peaks(pv_tracks *tracks, const pv_frame *frame) {
    const pv_peak_search_request request = pv_stft_request(&tracks->stft, frame);
    tracks->peaks = pv_peak_search_find(tracks->search, &request);
    for (int c = 0; c < tracks->bank.channels; c++)
        pv_peak_search_phasors(tracks->search, tracks->peaks, c, tracks->phasors[c]);
    pv_remap_update(&tracks->remap, frame, tracks->peaks);
}

// The channels are as in the track's peak or, where it has none, as they were. The loudest gets the
// track's amplitude.
static void take_amplitudes(pv_tracks *tracks, const pv_track *track, int slot) {
    const pv_bank *bank = &tracks->bank;
    const pv_spectrum *source = track->peak >= 0 ? tracks->phasors : bank->from.amplitude;
    const int at = track->peak >= 0 ? track->peak : slot;
    float loudest = PV_TINY;
    for (int c = 0; c < bank->channels; c++)
        loudest = pv_maxf(loudest, source[c].re[at] * source[c].re[at] +
                                       source[c].im[at] * source[c].im[at]);
    const float scale = track->amplitude / sqrtf(loudest);
    for (int c = 0; c < bank->channels; c++) {
        bank->to.amplitude[c].re[slot] = scale * source[c].re[at];
        bank->to.amplitude[c].im[slot] = scale * source[c].im[at];
    }
}

static float fraction(double turns) {
    return (float)(turns - (double)(int64_t)turns);
}

static void tune(pv_tracks *tracks, const pv_frame *frame, const pv_track *track, int slot) {
    const pv_bank_state *from = &tracks->bank.from, *to = &tracks->bank.to;
    const float size = (float)tracks->stft.spectra->size, *formants = tracks->stft.gains;
    const float landing = pv_remap_forward(&tracks->remap, track->frequency);
    to->frequency[slot] = landing / size;
    to->gain[slot] = pv_remap_gain(&tracks->remap, landing) *
                     (formants ? formants[(int)(track->frequency + 0.5f)] : 1) *
                     (tracks->mixed ? (float)frame->tone->mix[PV_SINES] : 1);

    const float moved = fraction(tracks->last_phase[slot] +
                                 (double)frame->advance / size *
                                     (tracks->last_frequency[slot] + track->frequency) / 2);
    const float glided = fraction(
        from->phase[slot] + tracks->bank.hop * 0.5 * (from->frequency[slot] + to->frequency[slot]));
    if (track->peak < 0)
        tracks->phase[slot] = moved;
    if (track->state == PV_TRACK_BORN)
        to->phase[slot] = tracks->phase[slot];
    else if (tracks->steer_phase)
        to->phase[slot] = glided + tracks->steer_phase(tracks, frame, slot, glided, moved);
    else
        to->phase[slot] = glided;
    tracks->last_phase[slot] = tracks->phase[slot];
    tracks->last_frequency[slot] = track->frequency;
}

static void follow(pv_tracks *tracks, const pv_frame *frame) {
    pv_bank *bank = &tracks->bank;
    const pv_tone *tone = frame->tone;
    const pv_tracker_rules rules = {.slots = pv_min(tone->npeak, bank->count),
                                    .minpoints = tone->min_points,
                                    .maxgap = tone->max_gap};
    if (frame->first)
        pv_tracker_clear(tracks->tracker);
    const pv_track *slots = pv_tracker_update(tracks->tracker, tracks->peaks,
                                              frame->jumped ? 0 : (float)frame->advance, &rules);
    pv_bank_begin(bank, frame->first);
    pv_zero(bank->to.gain, bank->count);
    for (int c = 0; c < bank->channels; c++)
        pv_spectrum_clear(bank->to.amplitude[c], bank->count);
    for (int slot = 0; slot < rules.slots; slot++)
        if (slots[slot].state != PV_TRACK_EMPTY)
            take_amplitudes(tracks, slots + slot, slot);
    pv_bank_extract_phases(bank, tracks->phase);
    for (int slot = 0; slot < rules.slots; slot++)
        if (slots[slot].state != PV_TRACK_EMPTY)
            tune(tracks, frame, slots + slot, slot);
}

void pv_tracks_step(void *state, const pv_frame *frame, int step) {
    pv_tracks *tracks = state;
    const int stage = step - tracks->bank.channels;
    if (stage < 0)
        pv_stft_analyse(&tracks->stft, frame, step);
    else if (stage == PV_TRACKS_FIND)
        find_peaks(tracks, frame);
    else if (stage == PV_TRACKS_FOLLOW)
        follow(tracks, frame);
    else
        pv_bank_play(&tracks->bank, frame, stage - PV_TRACKS_PLAY);
}
