#include "analysis/listener.h"

#include "analysis/chord.h"
#include "analysis/melody.h"
#include "analysis/transforms.h"
#include "analysis/vibrato.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"

struct pv_listener {
    int size;
    unsigned wants;
    pv_transforms *transforms;
    pv_finder *peak_finder;
    pv_tracker *tracker;
    pv_notes notes;
    pv_vibrato vibrato;
    pv_peaks *peaks;
    pv_melody *melody;
    pv_peaks loudest; // for the chord
    pv_chord chord;
    pv_analysis result;
};

pv_analysis_settings pv_analysis_defaults(void) {
    const pv_finder_rules rules = pv_finder_defaults();
    const pv_pitch_rules pitch = PV_PITCH_DEFAULTS;
    return (pv_analysis_settings){
        .rate = PV_REFERENCE_RATE,
        .npeak = rules.most,
        .criteria = rules.criteria,
        .estimator = rules.estimator,
        .maxfreq = 1e6,
        .range = rules.range_db,
        .depth = rules.depth_db,
        .weights = {rules.weights.past, rules.weights.now, rules.weights.ahead},
        .minpoints = 1,
        .maxgap = 2,
        .npitch = 3,
        .quality = 0.4,
        .amppowerlaw = pitch.exponent,
        .nharmonics = {pitch.harmonics, 0},
        .vibrato = 1,
        .stabletime = 50,
        .growth = 7,
    };
}

static pv_finder_rules finder_rules(const pv_analysis_settings *settings, int size) {
    const double *weights = settings->weights, bins_per_hertz = size / settings->rate;
    return (pv_finder_rules){
        .most = settings->npeak,
        .range_db = (float)settings->range,
        .lowest = (float)(settings->minfreq * bins_per_hertz),
        .highest = (float)(settings->maxfreq * bins_per_hertz),
        .criteria = settings->criteria,
        .estimator = (pv_estimator)settings->estimator,
        .depth_db = (float)settings->depth,
        .weights = {(float)weights[0], (float)weights[1], (float)weights[2]},
    };
}

int pv_analysis_lookahead(const pv_analysis_settings *settings, int size) {
    const pv_finder_rules rules = finder_rules(settings, size);
    return pv_finder_needs(&rules) & PV_NEEDS_AHEAD ? size / 4 : 0;
}

pv_listener *pv_listener_create(pv_arena *arena, int size, unsigned wants) {
    pv_listener *listener = PV_TAKE(arena, pv_listener, 1);
    if (!listener)
        return NULL;
    listener->size = size;
    listener->wants = wants;
    listener->transforms = pv_transforms_create(arena, size);
    listener->peak_finder = pv_finder_create(arena, size);
    listener->result.slots = pv_min(PV_MOST_PEAKS, size / 4); // a frame has no more maxima
    if (wants & PV_WANTS_TRACKS)
        listener->tracker = pv_tracker_create(arena, listener->result.slots);
    if (wants & PV_WANTS_PITCH)
        listener->melody = pv_melody_create(arena, size, wants & PV_WANTS_CENTRED);
    if (wants & PV_WANTS_PITCHES)
        listener->loudest = pv_peaks_create(arena, size);
    return arena->failed ? NULL : listener;
}

void pv_listener_clear_peaks(pv_listener *listener) {
    pv_transforms_clear(listener->transforms);
    pv_finder_clear(listener->peak_finder);
}

void pv_listener_clear_tracks(pv_listener *listener) {
    if (listener->tracker)
        pv_tracker_clear(listener->tracker);
    listener->notes = (pv_notes){0};
    listener->vibrato = (pv_vibrato){0};
    listener->chord.count = 0;
    if (listener->melody)
        pv_melody_clear(listener->melody);
}

static float decibels(float power) {
    return pv_maxf(100 + 10 * log10f(power + PV_TINY), 0);
}

// Parseval's theorem under the Hann window, whose squares have a mean of 3/8. Bins 0 and 1 hold
// any offset, which is not sound.
static float mean_square(const pv_snapshot *frame) {
    const pv_spectrum sound = pv_spectrum_from(frame->views->now, 2);
    float re, im;
    pv_dot(&re, sound.re, sound.re, frame->size / 2 - 2);
    pv_dot(&im, sound.im, sound.im, frame->size / 2 - 2);
    return (re + im) * (16.0f / 3) / ((float)frame->size * (float)frame->size);
}

static bool is_gated(const pv_analysis *result, const pv_analysis_settings *settings) {
    return result->level_db < settings->minpower && !settings->gates_only_notes;
}

const pv_analysis *pv_listener_find(pv_listener *listener, pv_excerpt excerpt,
                                    const pv_analysis_settings *settings) {
    const pv_finder_rules rules = finder_rules(settings, listener->size);
    pv_analysis *result = &listener->result;
    result->frame = pv_transforms_take(listener->transforms, excerpt.samples, excerpt.lag,
                                       excerpt.advance, pv_finder_needs(&rules));
    result->peaks = listener->peaks = pv_finder_find(listener->peak_finder, result->frame, &rules);
    result->hertz_per_bin = (float)(settings->rate / listener->size);
    result->level_db = decibels(mean_square(result->frame));
    if (listener->melody)
        pv_melody_hear(listener->melody, excerpt.samples, excerpt.past);
    if (is_gated(result, settings))
        listener->peaks->count = 0;
    return result;
}

static float midi(float hertz) {
    const float a4_hertz = 440, a4_midi = 69;
    return hertz > 0 ? a4_midi + 12 * log2f(hertz / a4_hertz) : PV_NO_PITCH;
}

static void find_pitch(pv_listener *listener, const pv_pitch_rules *rules, int advance,
                       const pv_analysis_settings *settings) {
    pv_analysis *result = &listener->result;
    const float ms = (float)(1000.0 * advance / settings->rate);
    const pv_melody_rules melody_rules = {*rules, result->hertz_per_bin, (float)settings->minfreq,
                                          (float)settings->maxfreq, (float)settings->quality};
    pv_melody_pitch pitch = pv_melody_follow(listener->melody, ms, &melody_rules);
    if (is_gated(result, settings))
        pitch = (pv_melody_pitch){0};
    result->pitch = midi(pitch.hertz);
    result->quality = pitch.quality;
    result->evenness = pitch.evenness;
    const bool chosen = settings->minpower > 0 || settings->gates_only_notes;
    const pv_note_rules note_rules = {.vibrato = (float)settings->vibrato,
                                      .stable_ms = (float)settings->stabletime,
                                      .least_db =
                                          chosen ? (float)settings->minpower : PV_QUIETEST_NOTE_DB,
                                      .growth_db = (float)settings->growth};
    result->centre = pv_vibrato_update(&listener->vibrato, result->pitch, ms);
    result->note =
        pv_notes_update(&listener->notes, result->pitch, result->level_db, ms, &note_rules);
}

static void find_pitches(pv_listener *listener, const pv_pitch_rules *rules, int most) {
    pv_analysis *result = &listener->result;
    const pv_chord *chord = &listener->chord;
    pv_peaks_copy(&listener->loudest, listener->peaks);
    pv_peaks_keep_loudest(&listener->loudest, PV_CHORD_PEAKS);
    pv_chord_find(&listener->chord, &listener->loudest, result->hertz_per_bin, rules, most);
    result->pitch_count = chord->count;
    for (int i = 0; i < chord->count; i++) {
        result->pitches[i] = midi(chord->notes[i].frequency * result->hertz_per_bin);
        result->pitch_levels_db[i] = decibels(chord->notes[i].power);
    }
}

const pv_analysis *pv_listener_follow(pv_listener *listener, int advance,
                                      const pv_analysis_settings *settings) {
    pv_analysis *result = &listener->result;
    pv_peaks_rank(listener->peaks);
    if (listener->tracker) {
        const pv_tracker_rules rules = {pv_min(settings->npeak, result->slots), settings->minpoints,
                                        settings->maxgap};
        result->tracks =
            pv_tracker_update(listener->tracker, listener->peaks, (float)advance, &rules);
    }
    pv_pitch_rules rules = PV_PITCH_DEFAULTS;
    rules.exponent = (float)settings->amppowerlaw;
    rules.harmonics = (float)settings->nharmonics[0];
    rules.octave_bias = (float)settings->nharmonics[1] / 100;
    if (listener->wants & PV_WANTS_PITCH)
        find_pitch(listener, &rules, advance, settings);
    if (listener->wants & PV_WANTS_PITCHES)
        find_pitches(listener, &rules, settings->npitch);
    return result;
}

void pv_peak_components(const pv_peak *peak, float *cosine, float *sine) {
    const float at_start = peak->phase - pv_wrap_turns(0.5f * peak->frequency);
    *cosine = peak->amplitude * pv_cos_turns(at_start);
    *sine = -peak->amplitude * pv_sin_turns(at_start);
}
