// A program written against the first release's public headers, and those that they include. Users
// have programs like it, so it may be added to but never changed to suit the library.
#include "analysis/stream.h"
#include "dsp/arena.h"
#include "onset/detector.h"
#include "stretch/render.h"
#include "stretch/stretcher.h"

// These come in through the five above, and must stay where they are too.
#include "analysis/estimator.h"
#include "analysis/finder.h"
#include "analysis/frame.h"
#include "analysis/listener.h"
#include "analysis/notes.h"
#include "analysis/peaks.h"
#include "analysis/tracker.h"
#include "analysis/variance.h"
#include "dsp/fft.h"
#include "dsp/ring.h"
#include "onset/filterbank.h"
#include "onset/gravity.h"
#include "stretch/settings.h"
#include "stretch/source.h"
#include "stretch/timemap.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { RATE = 44100, LENGTH = RATE, TONE_STARTS = 11025, HERTZ = 441, SIZE = 2048, HOP = 512 };

static float sound[LENGTH], output[LENGTH];

#define CHECK(condition) check(condition, #condition, __LINE__)

static void check(bool holds, const char *text, int line) {
    if (!holds) {
        fprintf(stderr, "line %d: %s\n", line, text);
        exit(1);
    }
}

static bool near(double value, double wanted, double leeway) {
    return fabs(value - wanted) <= leeway;
}

static void read_sound(void *owner, int channel, int64_t first, int count, float *samples) {
    (void)channel;
    for (int i = 0; i < count; i++)
        samples[i] = first + i >= 0 && first + i < LENGTH ? ((const float *)owner)[first + i] : 0;
}

static int64_t sound_length(void *owner) {
    (void)owner;
    return LENGTH;
}

static const pv_source source = {read_sound, sound_length, sound};

static void run(pv_stretcher *stretcher, int count) {
    pv_stretcher_process(stretcher, (const float *[]){sound}, NULL, (float *[]){output}, count);
}

// Every field, with the value that it has by default.
static pv_stretch_settings spelt_out(void) {
    pv_stretch_settings s = pv_stretch_defaults();
    CHECK(s.channels == 1 && !s.live && !s.scrub && !s.rendering && s.rate == RATE);
    CHECK(s.source_rate == 0 && s.buffer_ms == 10000 && s.mode == 0 && s.transients == 0);
    CHECK(s.size == 0 && s.overlap == 4 && s.seed == 0 && s.speed == 1 && s.transpose == 0);
    const pv_tone t = s.tone;
    CHECK(!s.freeze && !s.loop &&
          t.mix[PV_SINES] + t.mix[PV_NOISE] + t.mix[PV_ATTACKS] == PV_PARTS);
    CHECK(t.formant_shift == 0 && t.freq_shift == 0 && t.warp == 1 && t.beta == 0 && !t.formant);
    CHECK(t.range == 80 && t.npeak == 500 && t.min_points == 1 && t.max_gap == 1);
    CHECK(t.iterations == 16 && pv_source_rate(&s) == RATE && !pv_stretch_conflict(&s));
    return s;
}

static void names_keep_their_numbers(const char *(*name)(int), const char *wanted) {
    for (int i = 0; *wanted; i++) {
        const size_t length = strcspn(wanted, " ");
        CHECK(name(i) && strlen(name(i)) == length && !strncmp(name(i), wanted, length));
        wanted += length + (wanted[length] == ' ');
    }
}

static void names_and_limits(void) {
    names_keep_their_numbers(pv_mode_name, "auto standard loose identity scaled ds voice "
                                           "griffinlim linear cubic bins sms tms");
    names_keep_their_numbers(pv_transients_name, "auto off hold hop reset");
    names_keep_their_numbers(pv_onset_method_name, "auto bonk hfc envelope dissimilarity highpass "
                                                   "cepstral percussive cog");
    names_keep_their_numbers(pv_estimator_name, "auto parabolic phase ifd derivative fiddle");
    names_keep_their_numbers(pv_criterion_name, "auto none lobe phase frequency");
    const double least[][2] = {
        {PV_MOST_CHANNELS, 64},
        {128, PV_SMALLEST_WINDOW},
        {PV_LARGEST_WINDOW, 65536},
        {PV_LARGEST_OVERLAP, 32},
        {PV_FASTEST_SPEED, 100},
        {PV_MOST_SEMITONES, 48},
        {PV_MOST_MAP_POINTS, 16384},
        {PV_MOST_PARTIALS, 2048},
        {PV_MOST_ITERATIONS, 200},
        {PV_LONGEST_BUFFER_MS, 3600000},
        {PV_LONGEST_RENDER, 268435454},
        {PV_MOST_RENDERED_SAMPLES, 536870912},
        {PV_MOST_ONSET_CHANNELS, 16},
        {PV_MOST_ATTACK_FRAMES, 8},
        {PV_MOST_PEAKS, 2048},
        {PV_MOST_PITCHES, 16},
        {PV_GUARD_BINS, 16},
        {8, PV_FILTERBANK_SLACK},
    };
    for (size_t i = 0; i < sizeof least / sizeof *least; i++)
        CHECK(least[i][0] >= least[i][1]);
}

static void play(void) {
    pv_stretch_settings settings = spelt_out();
    pv_stretcher *stretcher = pv_stretcher_create(&settings, source);
    CHECK(stretcher && pv_stretcher_window(stretcher) > 0 && pv_stretcher_bytes(stretcher) > 0);
    CHECK(pv_stretcher_latency(stretcher) == 0 && pv_stretcher_lateness(stretcher) == 0);
    pv_stretcher_play(stretcher, PV_OPEN, PV_OPEN);
    run(stretcher, LENGTH / 2);
    for (int i = 0; i < LENGTH / 2; i++)
        CHECK(near(output[i], sound[i], 1e-4));
    pv_stretcher_pause(stretcher);
    CHECK(pv_stretcher_is_playing(stretcher) && near(pv_stretcher_position(stretcher), 500, 2));
    pv_stretcher_resume(stretcher);
    pv_stretcher_jump(stretcher, 800);
    pv_stretcher_splice(stretcher);
    pv_stretcher_clear(stretcher);
    settings.mode = 3;
    CHECK(!pv_stretcher_configure(stretcher, &settings));
    pv_stretcher_ramp_speed(stretcher, 0.5, 0);
    pv_stretcher_ramp_transpose(stretcher, 7, 100);
    run(stretcher, RATE * 39 / 100);
    CHECK(!pv_stretcher_take_done(stretcher));
    run(stretcher, RATE / 50);
    CHECK(pv_stretcher_take_done(stretcher));
    CHECK(!pv_stretcher_set_map(stretcher, &(pv_map_point){.source = 100, .output = 400}, 1));
    const pv_map_span span = pv_timemap_span(pv_stretcher_map(stretcher), 50);
    CHECK(span.speed == 0.25 && span.end == 100);
    pv_stretcher_stop(stretcher);
    pv_stretcher_destroy(stretcher);
}

static void delay_live_input(void) {
    pv_stretch_settings settings = pv_stretch_defaults();
    settings.live = true;
    pv_stretcher *stretcher = pv_stretcher_create(&settings, (pv_source){0});
    const int latency = pv_stretcher_latency(stretcher);
    CHECK(latency == 2146);
    run(stretcher, LENGTH);
    for (int i = latency; i < LENGTH; i++)
        CHECK(near(output[i], sound[i - latency], 1e-4));
    pv_stretcher_destroy(stretcher);
}

static void render(void) {
    const pv_stretch_settings settings = pv_stretch_defaults();
    pv_timemap map = {0};
    const char *refusal;
    CHECK(!pv_timemap_set(&map, &(pv_map_point){500, 1000}, 1) && map.points && map.count == 2);
    pv_render *job = pv_render_create(&settings, &map, source, &refusal);
    CHECK(job && !refusal && pv_render_length(job) == LENGTH * 3 / 2);
    double energy = 0;
    for (int taken = 0; taken < pv_render_length(job);) {
        const float *samples[1];
        CHECK(!pv_render_work(job));
        const int count = pv_render_take(job, samples);
        for (int i = 0; i < count; i++)
            energy += samples[0][i] * samples[0][i];
        taken += count;
    }
    CHECK(pv_render_progress(job) == 1 && near(energy / RATE, 0.125, 0.01));
    pv_render_destroy(job);
    pv_timemap_clear(&map);
}

static void detect(pv_arena *arena) {
    const pv_onset_method methods[] = {PV_ONSET_AUTO,     PV_ONSET_BONK,          PV_ONSET_HFC,
                                       PV_ONSET_ENVELOPE, PV_ONSET_DISSIMILARITY, PV_ONSET_HIGHPASS,
                                       PV_ONSET_CEPSTRAL, PV_ONSET_PERCUSSIVE,    PV_ONSET_COG,
                                       PV_ONSET_SHARP};
    for (size_t i = 0; i < sizeof methods / sizeof *methods; i++)
        CHECK(pv_detector_create(arena, methods[i], RATE) != NULL);
    const pv_detector_setup setup = {PV_ONSET_AUTO, RATE, 1, PV_FILTERBANK_DEFAULTS};
    pv_detector *detector = pv_detector_create_from(arena, &setup);
    pv_onset_options *options = pv_detector_options(detector);
    *options = PV_ONSET_DEFAULTS;
    const pv_growth_options growth = options->growth;
    CHECK(options->sensitivity == 0.5 && options->mingap_ms == 25 && options->gravity.k == 2.5);
    CHECK(growth.thresholds[1] == 5 && growth.mask[0] == 4 && growth.attack_frames == 1);
    CHECK(!growth.loudness && options->gravity.g == 3 && options->gravity.bandwidth_hz == 1500);
    pv_onset found[4];
    CHECK(pv_detector_feed(detector, sound, LENGTH, found, 4) == 1);
    CHECK(near((double)found->position, TONE_STARTS, 44) && found->strength > 0.5);
    CHECK(found->age <= pv_detector_lag(detector) && pv_detector_peak_time(detector) < LENGTH);
    pv_detector_clear(detector);
    CHECK(pv_detector_feed_channels(detector, (const float *[]){sound}, LENGTH, found, 4) == 1);

    const pv_filterbank bank = pv_filterbank_create(arena, setup.bank, RATE);
    float powers[11];
    pv_filterbank_measure(&bank, sound + LENGTH, powers);
    CHECK(bank.count == 11 && powers[1] > 100 * powers[10] && bank.filters[1].centre > 0);
    CHECK(pv_filterbank_sized(setup.bank, RATE).points == bank.points && bank.hop == 128);
}

static const pv_analysis *analyse(pv_arena *arena) {
    const pv_analysis_settings settings = pv_analysis_defaults();
    CHECK(settings.rate == RATE && settings.npeak == 20 && settings.criteria == PV_CRITERION_AUTO);
    pv_stream stream = pv_stream_create(arena, SIZE, LENGTH);
    pv_listener *listener =
        pv_listener_create(arena, SIZE, PV_WANTS_TRACKS | PV_WANTS_PITCH | PV_WANTS_PITCHES);
    pv_listener_clear_peaks(listener);
    pv_listener_clear_tracks(listener);
    pv_stream_clear(&stream);
    pv_ring_write(&stream.ring, sound, LENGTH);
    const pv_analysis *result = NULL;
    int notes = 0;
    while (pv_stream_is_due(&stream, HOP)) {
        const pv_excerpt excerpt =
            pv_stream_take(&stream, HOP, pv_analysis_lookahead(&settings, SIZE));
        pv_listener_find(listener, excerpt, &settings);
        result = pv_listener_follow(listener, excerpt.advance, &settings);
        notes += result->note != PV_NO_PITCH;
    }
    CHECK(result && notes == 1 && near(result->pitch, 69.04, 0.02) && result->pitch_count == 1);
    CHECK(near(result->level_db, 91, 0.1) && near(result->pitches[0], result->pitch, 0.02));
    const pv_peak *peak = result->peaks->peak + result->peaks->order[0];
    float cosine, sine;
    pv_peak_components(peak, &cosine, &sine);
    CHECK(near(peak->frequency * result->hertz_per_bin, HERTZ, 0.1));
    CHECK(near(hypotf(cosine, sine), 0.5, 0.01) && near(peak->amplitude, 0.5, 0.01));
    int continued = 0;
    for (int slot = 0; slot < result->slots; slot++)
        continued += result->tracks[slot].state == PV_TRACK_CONTINUED;
    CHECK(continued >= 1);

    pv_stream longer = pv_stream_create(arena, 2 * SIZE, 0);
    pv_stream_inherit(&longer, &stream);
    CHECK(pv_stream_read(&longer, longer.ring.written, HOP).samples[2 * SIZE - 1] ==
          sound[LENGTH - 1]);
    return result;
}

static void use_the_parts_of_the_analysis(pv_arena *arena, const pv_snapshot *frame) {
    const pv_finder_rules rules = pv_finder_defaults();
    pv_finder *finder = pv_finder_create(arena, SIZE);
    pv_finder_clear(finder);
    CHECK(pv_finder_needs(&rules) & PV_NEEDS_EARLIER &&
          pv_snapshot_loudest(frame, 0) == frame->views);
    pv_peaks peaks = pv_peaks_create(arena, SIZE);
    pv_peaks_copy(&peaks, pv_finder_find(finder, frame, &rules));
    CHECK(peaks.count >= 1);
    pv_finder_pick(&peaks, frame->power, &rules);
    pv_peaks_pick(&peaks, frame->power, 1, SIZE / 2 - 1, 60);
    pv_peaks_keep_loudest(&peaks, 1);
    pv_peaks_find_regions(&peaks, frame->power);
    pv_estimate(PV_ESTIMATOR_PARABOLIC, &peaks, frame);
    pv_peaks_rank(&peaks);
    CHECK(peaks.count == 1 && near(peaks.peak->frequency * RATE / SIZE, HERTZ, 0.5));
    CHECK(pv_estimator_needs(PV_ESTIMATOR_PHASE) == PV_NEEDS_EARLIER);

    pv_tracker *tracker = pv_tracker_create(arena, 4);
    pv_tracker_clear(tracker);
    const pv_tracker_rules tracking = {.slots = 1, .minpoints = 1, .maxgap = 0};
    CHECK(pv_tracker_update(tracker, &peaks, HOP, &tracking)->state == PV_TRACK_BORN);
    pv_variance variance = pv_variance_create(arena, SIZE);
    pv_variance_clear(&variance);
    const float *reduced =
        pv_variance_reduce(&variance, frame->power, NULL, PV_HAMMER_WEIGHTS, HOP);
    CHECK(near(reduced[20] / frame->power[20], 1, 1e-3));
    pv_notes notes = {0};
    const pv_note_rules note_rules = {
        .vibrato = 1, .stable_ms = 50, .least_db = 50, .growth_db = 7};
    CHECK(pv_notes_update(&notes, 60, 90, 10, &note_rules) == PV_NO_PITCH);
}

static void transform(pv_arena *arena) {
    pv_fft *fft = pv_fft_create(arena, SIZE);
    const pv_spectrum spectrum = pv_spectrum_create(arena, SIZE);
    pv_fft_forward(fft, sound + TONE_STARTS, NULL, spectrum);
    CHECK(near(pv_fft_inverse(fft, spectrum)[25] / SIZE, sound[TONE_STARTS + 25], 1e-4));
    pv_ring ring = pv_ring_create(arena, SIZE);
    pv_ring_clear(&ring);
    pv_ring_write(&ring, sound + TONE_STARTS, 100);
    pv_ring_read(&ring, 25, 1, output);
    CHECK(output[0] == sound[TONE_STARTS + 25]);
}

// The rest has only to be there, with the same type.
static const struct {
    void *(*take_finished)(pv_arena *, size_t, void (*)(void *));
    void (*warm)(pv_arena *, size_t);
    float *(*bins_create)(pv_arena *, int), *(*slope_window_create)(pv_arena *, int);
    void (*spectrum_copy)(pv_spectrum, pv_spectrum, int);
    void (*spectrum_clear)(pv_spectrum, int);
    pv_spectrum (*spectrum_from)(pv_spectrum, int);
    void (*windows_from_plain)(pv_spectrum, pv_spectrum, pv_spectrum, int);
    void (*rank)(int *, const float *, int);
    void (*phasors)(const pv_peaks *, pv_spectrum, pv_spectrum);
    void (*by_phase)(float *, pv_spectrum, const pv_snapshot *);
    void (*by_ifd)(float *, const pv_snapshot *);
    int (*gravity_peaks)(const float *, pv_spectrum, int, pv_gravity_peak *);
    pv_gravity_test *(*test_create)(pv_arena *, int, int, double, float);
    void (*test_clear)(pv_gravity_test *);
    float (*test_frame)(pv_gravity_test *, const pv_gravity_peak *, int,
                        const pv_gravity_options *);
} the_rest __attribute__((used)) = {pv_arena_take_finished,
                                    pv_arena_warm,
                                    pv_bins_create,
                                    pv_slope_window_create,
                                    pv_spectrum_copy,
                                    pv_spectrum_clear,
                                    pv_spectrum_from,
                                    pv_windows_from_plain,
                                    pv_rank,
                                    pv_peaks_phasors,
                                    pv_bin_frequencies_phase,
                                    pv_bin_frequencies_ifd,
                                    pv_gravity_peaks,
                                    pv_gravity_test_create,
                                    pv_gravity_test_clear,
                                    pv_gravity_test_frame};

int main(void) {
    const double tau = 6.283185307179586;
    for (int i = TONE_STARTS; i < LENGTH; i++)
        sound[i] = (float)(0.5 * sin(tau * HERTZ * (i - TONE_STARTS) / RATE));
    pv_arena arena = {0};
    CHECK(PV_TAKE(&arena, int, 4)[3] == 0 && arena.bytes > 0);
    names_and_limits();
    play();
    delay_live_input();
    render();
    detect(&arena);
    use_the_parts_of_the_analysis(&arena, analyse(&arena)->frame);
    transform(&arena);
    CHECK(!arena.failed);
    pv_arena_release(&arena);
    puts("all is well");
    return 0;
}
