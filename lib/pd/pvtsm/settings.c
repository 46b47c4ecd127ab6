// The settings of [pvtsm~].
#include "pd/pvtsm/object.h"

#include "dsp/numbers.h"

#define WIDEST_SHIFT 1e5       // Hz
#define LONGEST_OFFSET_MS 1000 // well within the trail of a looper
_Static_assert((int)PV_MOST_FREQ_PAIRS <= (int)PV_MOST_PAIRS, "a refused map can be put back");

const char *pvtsm_configure(pvtsm *x) {
    pv_stretch_settings settings = x->settings;
    const char *refusal = x->looping.looper ? pvtsm_looper_follow(x, &settings) : NULL;
    return refusal ? refusal : pv_stretcher_configure(pvtsm_reading(x), &settings);
}

static const char *configure(void *object, double ramp_ms) {
    (void)ramp_ms;
    return pvtsm_configure(object);
}

static const char *change_mode(void *object, double ramp_ms) {
    pv_arena_release(&((pvtsm *)object)->headroom);
    return configure(object, ramp_ms);
}

static const char *choose_source_rate(void *object, double ramp_ms) {
    if (((pvtsm *)object)->looping.looper)
        return "a loop keeps the rate that it was recorded at";
    const char *refusal = configure(object, ramp_ms);
    ((pvtsm *)object)->source_rate_given |= !refusal;
    return refusal;
}

static const char *ramp_speed(void *object, double ramp_ms) {
    pvtsm *x = object;
    x->settings.duration_ms = 0;
    pvtsm_release_control(x, PVTSM_SPEED);
    pv_stretcher_ramp_speed(x->stretcher, x->settings.speed, ramp_ms);
    return NULL;
}

static const char *ramp_duration(void *object, double ramp_ms) {
    pvtsm *x = object;
    const char *refusal =
        pv_stretcher_ramp_duration(pvtsm_reading(x), x->settings.duration_ms, ramp_ms);
    if (!refusal)
        pvtsm_release_control(x, PVTSM_SPEED);
    return refusal;
}

static const char *ramp_stretch(void *object, double ramp_ms) {
    pvtsm *x = object;
    x->settings.speed = 1 / x->stretch;
    return ramp_speed(x, ramp_ms);
}

static const char *ramp_transpose(void *object, double ramp_ms) {
    pvtsm *x = object;
    pvtsm_release_control(x, PVTSM_TRANSPOSITION);
    pv_stretcher_ramp_transpose(x->stretcher, x->settings.transpose, ramp_ms);
    return NULL;
}

static const char *restart_reports(void *object, double ramp_ms) {
    (void)ramp_ms;
    pvtsm_reports_restart(object);
    return NULL;
}

static const char *choose_waiting(void *object, double ramp_ms) {
    pvtsm *x = object;
    (void)ramp_ms;
    if (x->files.playing)
        pv_file_set_waiting(x->files.playing, x->patience.waits);
    return NULL;
}

#define AT(field) .offset = offsetof(pvtsm, field)
#define ROW(label, type, field, ...)                                                               \
    { label, type, AT(settings.field), .apply = configure, __VA_ARGS__ }

static const pv_setting rows[] = {
    {"ch", PV_INTEGER, AT(settings.channels), .min = 1, .max = PV_MOST_CHANNELS, .flag_only = true},
    {"live", PV_SWITCH, AT(settings.live), .flag_only = true},
    {"looper", PV_SWITCH, AT(looping.is_wanted), .flag_only = true},
    {"echo", PV_SWITCH, AT(echoes), .flag_only = true},
    {"scrub", PV_SWITCH, AT(settings.scrub), .flag_only = true},
    {"sync", PV_SWITCH, AT(settings.sync), .flag_only = true},
    {"signals", PV_SWITCH, AT(signals), .flag_only = true},
    {"where", PV_SWITCH, AT(where), .flag_only = true},
    {"mc", PV_SWITCH, AT(multichannel), .flag_only = true},
    {"speed", PV_NUMBER, AT(settings.speed), .min = -PV_FASTEST_SPEED, .max = PV_FASTEST_SPEED,
     .ramps = true, .apply = ramp_speed},
    {"stretch", PV_NUMBER, AT(stretch), .min = 1.0 / PV_FASTEST_SPEED, .max = PV_LONGEST_STRETCH,
     .ramps = true, .apply = ramp_stretch},
    {"duration", PV_NUMBER, AT(settings.duration_ms), .min = 0, .max = PVTSM_LATEST_MS,
     .ramps = true, .apply = ramp_duration},
    {"transpose", PV_NUMBER, AT(settings.transpose), .min = -PV_MOST_SEMITONES,
     .max = PV_MOST_SEMITONES, .ramps = true, .apply = ramp_transpose},
    ROW("freeze", PV_SWITCH, freeze, .max = 1),
    ROW("loop", PV_SWITCH, loop, .max = 1),
    ROW("looprange", PV_NUMBER, loop_range, .min = 0, .max = PVTSM_LATEST_MS, .count = 2),
    ROW("loopfade", PV_NUMBER, loop_fade_ms, .min = 0, .max = PVTSM_LATEST_MS),
    ROW("exact", PV_SWITCH, exact, .max = 1),
    {"wait", PV_SWITCH, AT(patience.waits), .max = 1, .apply = choose_waiting},
    {"autowait", PV_SWITCH, AT(patience.is_automatic), .max = 1, .apply = choose_waiting},
    {"lenient", PV_SWITCH, AT(files.is_lenient), .max = 1},
    {"longest", PV_NUMBER, AT(load.longest_ms), .min = 0, .max = PVTSM_LATEST_MS},
    {"feedback", PV_NUMBER, AT(looping.feedback), .min = 0, .max = 1},
    {"offset", PV_NUMBER, AT(looping.offset_ms), .min = 0, .max = LONGEST_OFFSET_MS},
    {"report", PV_NUMBER, AT(reports.every_ms), .min = 0, .max = PVTSM_LATEST_MS,
     .apply = restart_reports},
    {"mode", PV_CHOICE, AT(settings.mode), .choice = pv_mode_name, .apply = change_mode},
    ROW("transients", PV_CHOICE, transients, .choice = pv_transients_name),
    ROW("channels", PV_CHOICE, linking, .choice = pv_linking_name),
    ROW("npts", PV_POWER_OF_TWO, size, .min = PV_SMALLEST_WINDOW, .max = PV_LARGEST_WINDOW),
    ROW("overlap", PV_POWER_OF_TWO, overlap, .min = 2, .max = PV_LARGEST_OVERLAP),
    {"sourcerate", PV_NUMBER, AT(settings.source_rate), .min = PV_LOWEST_RATE,
     .max = PV_HIGHEST_RATE, .apply = choose_source_rate},
    ROW("buffer", PV_NUMBER, buffer_ms, .min = 100, .max = PV_LONGEST_BUFFER_MS),
    ROW("delay", PV_NUMBER, delay_ms, .min = 0, .max = PV_LONGEST_DELAY_MS),
    ROW("formant", PV_SWITCH, tone.formant, .max = 1),
    ROW("formantshift", PV_NUMBER, tone.formant_shift, .min = -PV_MOST_SEMITONES,
        .max = PV_MOST_SEMITONES),
    ROW("mix", PV_NUMBER, tone.mix, .min = 0, .max = 100, .count = PV_PARTS),
    ROW("freqshift", PV_NUMBER, tone.freq_shift, .min = -WIDEST_SHIFT, .max = WIDEST_SHIFT),
    ROW("freqmap", PV_PAIRS, tone.freq_map, .min = 0, .max = PV_HIGHEST_RATE,
        .count = PV_MOST_FREQ_PAIRS),
    ROW("warp", PV_NUMBER, tone.warp, .min = 0.1, .max = 4),
    ROW("npeak", PV_INTEGER, tone.npeak, .min = 1, .max = PV_MOST_PARTIALS),
    ROW("range", PV_NUMBER, tone.range, .min = 0, .max = 200),
    ROW("minpoints", PV_INTEGER, tone.min_points, .min = 1, .max = 1000),
    ROW("maxgap", PV_INTEGER, tone.max_gap, .min = 0, .max = 1000),
    ROW("iterations", PV_INTEGER, tone.iterations, .min = 1, .max = PV_MOST_ITERATIONS),
    ROW("beta", PV_NUMBER, tone.beta, .min = 0, .max = 10),
    ROW("seed", PV_INTEGER, seed, .min = 0, .max = 1 << 24),
};

const pv_settings pvtsm_settings = {PVTSM_NAME, rows, PV_COUNT(rows)};
