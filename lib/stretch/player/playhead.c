#include "stretch/player/playhead.h"

#include "stretch/settings.h"

// Lookups are nudged on by this many samples, so that rounding cannot leave one short of a point.
#define NUDGE 1e-5
// Bounds the work of one move when a loop or a map is cut finer than anyone could hear.
enum { MOST_SPANS = 64 };

double pv_playhead_folded(const pv_playhead *playhead) {
    const double length = playhead->end - playhead->start;
    if (!playhead->looping || length <= 0)
        return playhead->position;
    return playhead->position -
           length * floor((playhead->position + NUDGE - playhead->start) / length);
}

static bool follows_map(const pv_playhead *playhead) {
    return playhead->map && playhead->map->count && playhead->direction > 0 &&
           playhead->speed.target >= 0;
}

// The rate at the playhead under a time map, and how many source samples it holds for.
static double mapped_rate(const pv_playhead *playhead, double *distance) {
    const double here = pv_playhead_folded(playhead);
    const pv_map_span span =
        pv_timemap_span(playhead->map, (here + NUDGE) / playhead->source_per_ms);
    *distance =
        fmin(span.end * playhead->source_per_ms, playhead->looping ? playhead->end : INFINITY) -
        here;
    return playhead->source_per_output * (span.speed > 0 ? span.speed : playhead->speed.value);
}

static double median(const double *x) {
    return fmax(fmin(x[0], x[1]), fmin(fmax(x[0], x[1]), x[2]));
}

double pv_playhead_rate(const pv_playhead *playhead) {
    double distance;
    if (playhead->frozen)
        return 0;
    if (playhead->scrubbed) // a median, since a phasor's wrap is a jump and not a speed
        return median(playhead->scrub_rates);
    if (follows_map(playhead))
        return mapped_rate(playhead, &distance);
    const double rate = playhead->direction * playhead->speed.value * playhead->source_per_output;
    return playhead->position >= playhead->newest && rate > 1 ? 1 : rate;
}

static void advance_by_map(pv_playhead *playhead, double samples) {
    for (int spans = 1; samples > 0; spans++) {
        double distance;
        const double rate = mapped_rate(playhead, &distance);
        const bool ends =
            spans < MOST_SPANS && rate > 0 && distance > 0 && distance < rate * samples;
        playhead->position += ends ? distance : rate * samples;
        samples -= ends ? distance / rate : samples;
    }
}

void pv_playhead_advance(pv_playhead *playhead, double samples) {
    playhead->newest += samples;
    if (playhead->scrubbed)
        return;
    const double distance = pv_ramp_advance(&playhead->speed, samples);
    if (playhead->frozen)
        return;
    if (follows_map(playhead))
        advance_by_map(playhead, samples);
    else
        playhead->position += playhead->direction * distance * playhead->source_per_output;
    if (playhead->position > playhead->newest)
        playhead->position = playhead->newest;
}

void pv_playhead_scrub(pv_playhead *playhead, double position, double samples) {
    if (playhead->frozen)
        return;
    const double rate = (position - playhead->position) / samples;
    playhead->scrub_rates[2] = playhead->scrub_rates[1];
    playhead->scrub_rates[1] = playhead->scrub_rates[0];
    playhead->scrub_rates[0] =
        fabs(rate) <= PV_FASTEST_SPEED * playhead->source_per_output ? rate : 0;
    playhead->position = position;
}

pv_playhead pv_playhead_after(const pv_playhead *playhead, double samples) {
    pv_playhead then = *playhead;
    // A signal's future is unknown, so a scrubbed sound runs late rather than overshoot.
    if (playhead->scrubbed)
        then.position += pv_playhead_rate(playhead) * (samples - playhead->scrub_delay);
    else if (samples < 0)
        then.position += pv_playhead_rate(playhead) * samples;
    else
        pv_playhead_advance(&then, samples);
    return then;
}

bool pv_playhead_has_left_range(const pv_playhead *playhead) {
    if (playhead->scrubbed || isfinite(playhead->newest))
        return false;
    if (playhead->end <= playhead->start)
        return true;
    if (playhead->looping)
        return false;
    const double rate = pv_playhead_rate(playhead);
    return (rate > 0 && playhead->position >= playhead->end) ||
           (rate < 0 && playhead->position <= playhead->start);
}
