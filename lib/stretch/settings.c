// The tables of modes and of transient handling. Indices are public: add new rows at the end.
#include "stretch/settings.h"

#include "dsp/numbers.h"
#include "stretch/mode.h"

extern const pv_mode pv_mode_auto, pv_mode_standard, pv_mode_loose, pv_mode_identity,
    pv_mode_scaled, pv_mode_ds, pv_mode_voice, pv_mode_griffinlim, pv_mode_linear, pv_mode_cubic,
    pv_mode_bins, pv_mode_sms, pv_mode_tms;
extern const pv_transients pv_transients_hold, pv_transients_hop, pv_transients_reset;

static const pv_mode *const modes[] = {
    &pv_mode_auto, &pv_mode_standard, &pv_mode_loose,      &pv_mode_identity, &pv_mode_scaled,
    &pv_mode_ds,   &pv_mode_voice,    &pv_mode_griffinlim, &pv_mode_linear,   &pv_mode_cubic,
    &pv_mode_bins, &pv_mode_sms,      &pv_mode_tms,
};

enum { MODES_OWN }; // the first row below

static const struct {
    const char *name;
    const pv_transients *method;
} transients[] = {
    {"auto", NULL},
    {"off", NULL},
    {"hold", &pv_transients_hold},
    {"hop", &pv_transients_hop},
    {"reset", &pv_transients_reset},
};

const char *pv_mode_name(int index) {
    return index >= 0 && index < (int)(sizeof modes / sizeof modes[0]) ? modes[index]->name : NULL;
}

const char *pv_transients_name(int index) {
    return index >= 0 && index < PV_COUNT(transients) ? transients[index].name : NULL;
}

const char *pv_linking_name(int index) {
    static const char *const names[] = {[PV_CHANNELS_AUTO] = "auto",
                                        [PV_CHANNELS_TOGETHER] = "together",
                                        [PV_CHANNELS_APART] = "apart"};
    return index >= 0 && index < PV_COUNT(names) ? names[index] : NULL;
}

const pv_mode *pv_mode_of(const pv_stretch_settings *settings) {
    return modes[settings->mode];
}

const pv_transients *pv_transients_of(const pv_stretch_settings *settings) {
    return settings->transients == MODES_OWN ? pv_mode_of(settings)->transients
                                             : transients[settings->transients].method;
}

double pv_source_rate(const pv_stretch_settings *settings) {
    return settings->source_rate > 0 && !settings->live ? settings->source_rate : settings->rate;
}

static const char *playing_conflict(const pv_stretch_settings *settings) {
    const double *ends = settings->loop_range;
    if (settings->sync && settings->scrub)
        return "-sync and -scrub each set the position; choose one";
    if (settings->sync && settings->live)
        return "-sync spans a loop in arrays, and cannot go with -live";
    if (settings->duration_ms > 0 && (settings->sync || settings->scrub))
        return "duration sets the speed, which with -sync or -scrub comes from the signal inlet";
    if (settings->scrub && settings->loop_fade_ms > 0)
        return "with -scrub there is no loop for loopfade to fade";
    if (ends[0] == ends[1])
        return ends[0] == 0 ? NULL : "looprange takes two different times";
    return settings->scrub ? "with -scrub there is no loop for looprange to set" : NULL;
}

static bool rises(const pv_freq_map *map) {
    for (int i = 1; i < map->count; i++)
        if (map->pairs[i][0] <= map->pairs[i - 1][0])
            return false;
    return !map->count || map->pairs[map->count - 1][0] > 0;
}

const char *pv_stretch_conflict(const pv_stretch_settings *settings) {
    if (!rises(&settings->tone.freq_map))
        return "in a freqmap, the first number of each pair must be above 0 and the one before";
    const double most_live_samples = 1e9; // 4 GB
    if (settings->live &&
        settings->buffer_ms / 1000 * settings->rate * settings->channels > most_live_samples)
        return "the live buffer may hold at most a billion samples, over all channels";
    if (settings->delay_ms > 0 && !settings->live)
        return "delay is for live input, and needs -live";
    const pv_transients *method = transients[settings->transients].method;
    if (method && !pv_mode_of(settings)->is_vocoder)
        return "transients hold, hop and reset act on a phase vocoder's frames; this mode "
               "takes only transients auto or off";
    if (method && method->per_peak && !pv_mode_of(settings)->takes_reset)
        return "transients reset is for the papers' phase vocoders; mode auto resets peaks in its "
               "own way, and takes transients auto, off, hold or hop";
    return playing_conflict(settings);
}

pv_stretch_settings pv_stretch_defaults(void) {
    return (pv_stretch_settings){
        .channels = 1,
        .rate = PV_REFERENCE_RATE,
        .buffer_ms = 10000,
        .overlap = 4,
        .speed = 1,
        .tone = {.mix = {1, 1, 1},
                 .warp = 1,
                 .range = 80,
                 .npeak = 500,
                 .min_points = 1,
                 .max_gap = 1,
                 .iterations = 16},
    };
}
