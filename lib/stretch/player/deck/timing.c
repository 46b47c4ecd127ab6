#include "stretch/player/deck/timing.h"

#include "dsp/numbers.h"
#include "stretch/player/deck/lanes.h"

#include <stdio.h>

#define LONGEST_DEFAULT_DELAY 0.05 // seconds
#define LOWEST_STEADY_PITCH 0.5    // the delay holds down to this ratio
// A frame's lead is this share of the delay, so that frames come evenly at any pitch. But it is no
// more than the second share of the lead with which the frame would just reach the present.
#define LEAD_SHARE 0.375
#define MOST_REACH 0.82
#define ROUNDING 1e-6 // of a sample, which a delay in ms may be off by
enum { LEAST_LEAD = 16 };
#define SPREAD_SHARE 0.12 // of a delay may go to evening the load; the rest goes to seeing ahead

static int spread_of(int hop) {
    return pv_max(0, hop - PV_TICK);
}

int pv_timing_notice(const pv_timing *timing, double ratio) {
    const pv_geometry *geometry = &timing->geometry;
    return (int)((geometry->lead + PV_STREAM_MARGIN) / ratio) + PV_TICK + spread_of(geometry->hop);
}

// The frame's first sample is heard (lead + margin) / ratio before its centre, and its last is
// `lead` after that centre on the tape. Both have to fit in the delay.
int pv_timing_most_lead(const pv_timing *timing, double ratio) {
    if (!timing->geometry.usual_ahead)
        return timing->geometry.lead;
    const double pitch = fmax(ratio, LOWEST_STEADY_PITCH);
    const double room = pitch * (timing->latency - timing->spread - PV_TICK) - PV_STREAM_MARGIN;
    const int lead = (int)(room * fmin(LEAD_SHARE, MOST_REACH / (1 + pitch)));
    return pv_min(lead, timing->geometry.lead);
}

// With a window of that size, and no delay asked for.
static pv_timing usual_timing(const pv_stretch_settings *settings, int size) {
    const pv_shape shape = {
        .channels = settings->channels,
        .size = size,
        .overlap = settings->overlap,
        .rate = pv_source_rate(settings),
        .live = settings->live,
        .passes = settings->rendering ? settings->tone.iterations : 0,
        .linking = settings->linking,
        .seed = (uint32_t)settings->seed,
    };
    const pv_geometry geometry = pv_lanes_measure(pv_mode_of(settings), &shape);
    const bool is_timed = settings->live || settings->scrub;
    pv_timing timing = {.shape = shape, .geometry = geometry};
    timing.latency = (geometry.usual_ahead ? geometry.usual_ahead : geometry.ahead) +
                     pv_timing_notice(&timing, LOWEST_STEADY_PITCH);
    timing.spread = spread_of(is_timed ? geometry.hop : pv_max(geometry.hop, geometry.longest_hop));
    return timing;
}

static pv_timing shortened(const pv_stretch_settings *settings, pv_timing timing, double most) {
    while (timing.latency > most && timing.shape.size > PV_SMALLEST_WINDOW)
        timing = usual_timing(settings, timing.shape.size / 2);
    return timing;
}

// For a mode that predicts. It takes no more delay than lets it see all of its window.
static pv_timing hastened(pv_timing timing, int most) {
    const int least =
        (int)ceil((LEAST_LEAD / LEAD_SHARE + PV_STREAM_MARGIN) / LOWEST_STEADY_PITCH) + PV_TICK;
    const int useful = timing.geometry.ahead + pv_timing_notice(&timing, LOWEST_STEADY_PITCH);
    timing.latency = pv_min(pv_max(most, least), useful);
    timing.spread = pv_min(timing.spread, (int)(SPREAD_SHARE * timing.latency) / PV_TICK * PV_TICK);
    return timing;
}

static pv_timing choose(const pv_stretch_settings *settings) {
    const pv_mode *mode = pv_mode_of(settings);
    const double rate = pv_source_rate(settings);
    const int usual = pv_size_for_rate(settings->live ? mode->live_size : mode->size, rate);
    const int size = settings->size ? settings->size : usual;
    const pv_timing timing =
        usual_timing(settings, pv_min(pv_max(size, PV_SMALLEST_WINDOW), PV_LARGEST_WINDOW));
    if (settings->live && settings->delay_ms > 0) {
        const int most = (int)(settings->delay_ms * rate / 1000 + ROUNDING);
        return timing.geometry.usual_ahead ? hastened(timing, most)
                                           : shortened(settings, timing, most);
    }
    // Rounding to a power of two can make the window too long for live use, as at 32 kHz.
    return settings->live && !settings->size
               ? shortened(settings, timing, LONGEST_DEFAULT_DELAY * rate)
               : timing;
}

pv_timing pv_timing_for(const pv_stretch_settings *settings) {
    pv_timing timing = choose(settings);
    timing.shape.delay = settings->live ? timing.latency : 0;
    return timing;
}

const char *pv_stretch_delay_conflict(const pv_stretch_settings *settings, pv_reason *reason) {
    if (!settings->live || settings->delay_ms <= 0)
        return NULL;
    pv_stretch_settings quickest = *settings;
    quickest.delay_ms = PV_LEAST_DELAY_MS;
    const double ms = 1000.0 * pv_timing_for(&quickest).latency / settings->rate;
    if (settings->delay_ms >= fmax(ms, PV_LEAST_DELAY_MS))
        return NULL;
    const double least = fmax(ceil(10 * ms) / 10, PV_LEAST_DELAY_MS);
    snprintf(reason->text, sizeof reason->text,
             "the least possible delay is %g ms, in mode %s at %g Hz", least,
             pv_mode_name(settings->mode), settings->rate);
    return reason->text;
}
