#include "analysis/listener.h"

#include "analysis/pitch.h"
#include "analysis/transforms.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"

#define QUIETEST_NOTE_DB 50 // as in sigmund~, while minpower is not set

// A pitch's partials must hold this share of the frame's power; the second, to be believed alone.
#define LEAST_SHARE 0.02f
#define LEAST_SHARE_ALONE 0.3f
#define CLEAN_QUALITY 0.7f    // and they must be this harmonic, to be believed alone
#define MORE_EXPLAINED 1.15f  // times their power, which the maxima need to overrule them
#define LEAP 1.4f             // half an octave; a pitch this far from the last waits a frame
#define SURE_QUALITY 0.9f     // unless it is this harmonic
#define PREFERRED_HERTZ 300.0 // above it, maxima lose 3 dB an octave in the choice of voters
enum { PITCH_MAXIMA = 20 };

struct pv_listener {
    int size;
    unsigned wants;
    pv_transforms *transforms;
    pv_finder *peak_finder;
    pv_tracker *tracker;
    pv_notes notes;
    pv_peaks *peaks;
    pv_peaks maxima;  // for the pitch
    float last_guess; // of the pitch, in bins, or 0
    float power;      // the frame's mean square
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
        listener->maxima = pv_peaks_create(arena, size);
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
    listener->last_guess = 0;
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

const pv_analysis *pv_listener_find(pv_listener *listener, pv_excerpt excerpt,
                                    const pv_analysis_settings *settings) {
    const pv_finder_rules rules = finder_rules(settings, listener->size);
    pv_analysis *result = &listener->result;
    result->frame = pv_transforms_take(listener->transforms, excerpt.samples, excerpt.lag,
                                       excerpt.advance, pv_finder_needs(&rules));
    result->peaks = listener->peaks = pv_finder_find(listener->peak_finder, result->frame, &rules);
    result->hertz_per_bin = (float)(settings->rate / listener->size);
    listener->power = mean_square(result->frame);
    result->level_db = decibels(listener->power);
    if (result->level_db < settings->minpower)
        listener->peaks->count = 0;
    return result;
}

static float midi(const pv_listener *listener, pv_pitch pitch) {
    const float a4_hertz = 440, a4_midi = 69;
    return a4_midi + 12 * log2f(pitch.frequency * listener->result.hertz_per_bin / a4_hertz);
}

// Low maxima are preferred, since it is the low harmonics that settle the octave.
static void pick_maxima(pv_listener *listener, const pv_analysis_settings *settings) {
    const pv_finder_rules rules = finder_rules(settings, listener->size);
    const pv_snapshot *frame = listener->result.frame;
    const float knee = (float)(PREFERRED_HERTZ / listener->result.hertz_per_bin);
    pv_peaks *maxima = &listener->maxima;
    pv_finder_pick(maxima, frame->power, &rules);
    for (pv_peak *peak = maxima->peak; peak < maxima->peak + maxima->count; peak++)
        peak->power *= knee / (knee + (float)peak->bin);
    pv_peaks_keep_loudest(maxima, PITCH_MAXIMA);
    pv_estimate(rules.estimator, maxima, frame);
}

// The partials say whether there is a pitch. The loudest maxima, partials or not, say better which,
// as a criterion may have missed the odd harmonics; but they are no use when most are noise.
static pv_pitch judge_pitch(pv_listener *listener, const pv_pitch_rules *rules,
                            const pv_analysis_settings *settings) {
    const pv_pitch of_partials = pv_pitch_find(listener->peaks, rules);
    if (of_partials.power <= LEAST_SHARE * listener->power)
        return (pv_pitch){0};
    pick_maxima(listener, settings);
    const pv_pitch of_maxima = pv_pitch_find(&listener->maxima, rules);
    const bool clean = of_partials.quality >= fmax(settings->quality, CLEAN_QUALITY) &&
                       of_partials.power >= LEAST_SHARE_ALONE * listener->power;
    const bool sound = of_maxima.quality >= settings->quality;
    if (clean && !(sound && of_maxima.power > MORE_EXPLAINED * of_partials.power))
        return of_partials;
    return sound ? of_maxima : (pv_pitch){0};
}

static void find_pitch(pv_listener *listener, const pv_pitch_rules *rules, int advance,
                       const pv_analysis_settings *settings) {
    pv_analysis *result = &listener->result;
    const pv_pitch pitch = judge_pitch(listener, rules, settings);
    const float guess = pitch.frequency, last = listener->last_guess;
    const bool leaps = last > 0 && pv_maxf(guess, last) > LEAP * pv_minf(guess, last);
    listener->last_guess = guess > 0 ? guess : last;
    result->pitch =
        guess > 0 && !(leaps && pitch.quality < SURE_QUALITY) ? midi(listener, pitch) : PV_NO_PITCH;
    const pv_note_rules note_rules = {.vibrato = (float)settings->vibrato,
                                      .stable_ms = (float)settings->stabletime,
                                      .least_db = settings->minpower > 0 ? (float)settings->minpower
                                                                         : QUIETEST_NOTE_DB,
                                      .growth_db = (float)settings->growth};
    result->note = pv_notes_update(&listener->notes, result->pitch, result->level_db,
                                   (float)(1000.0 * advance / settings->rate), &note_rules);
}

static void find_pitches(pv_listener *listener, const pv_pitch_rules *rules, int most) {
    pv_analysis *result = &listener->result;
    pv_pitch pitches[PV_MOST_PITCHES];
    result->pitch_count = pv_pitches_find(listener->peaks, rules, pitches, most);
    for (int i = 0; i < result->pitch_count; i++) {
        result->pitches[i] = midi(listener, pitches[i]);
        result->pitch_levels_db[i] = decibels(pitches[i].power);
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
