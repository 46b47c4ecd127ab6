#include "stretch/player/playhead.h"

// Lookups are nudged on by this many samples, so that rounding cannot leave one short of a point.
#define NUDGE 1e-5
// Bounds the work of one move when a loop or a map is cut finer than anyone could hear.
enum { MOST_SPANS = 64 };

double pv_playhead_laps(const pv_playhead *playhead, double position) {
    const pv_loop loop = playhead->loop;
    if (!pv_loops(loop))
        return 0;
    const double laps =
        floor((position + NUDGE - (double)loop.start) / (double)(loop.end - loop.start));
    return laps * loop.way_in < 0 ? 0 : laps;
}

double pv_playhead_fold(const pv_playhead *playhead, double position) {
    const double length = (double)(playhead->loop.end - playhead->loop.start);
    return position - length * pv_playhead_laps(playhead, position);
}

int pv_playhead_heading(const pv_playhead *playhead) {
    const double speed =
        playhead->speed.target != 0 ? playhead->speed.target : playhead->speed.value;
    return speed < 0 ? -playhead->direction : playhead->direction;
}

static bool follows_map(const pv_playhead *playhead) {
    return playhead->map && playhead->map->count && playhead->direction > 0 &&
           playhead->speed.target >= 0;
}

// The rate at the playhead under a time map, and how many source samples it holds for.
static double mapped_rate(const pv_playhead *playhead, double *distance) {
    const double here = pv_playhead_fold(playhead, playhead->position);
    const pv_map_span span =
        pv_timemap_span(playhead->map, (here + NUDGE) / playhead->source_per_ms);
    *distance = fmin(span.end * playhead->source_per_ms,
                     pv_loops(playhead->loop) ? (double)playhead->loop.end : INFINITY) -
                here;
    return playhead->source_per_output * (span.speed > 0 ? span.speed : playhead->speed.value);
}

double pv_playhead_rate(const pv_playhead *playhead) {
    double distance;
    if (playhead->frozen)
        return 0;
    if (playhead->steering.is_on)
        return playhead->steering.rate;
    if (follows_map(playhead))
        return mapped_rate(playhead, &distance);
    const double rate = playhead->direction * playhead->speed.value * playhead->source_per_output;
    return !playhead->has_range && playhead->position >= playhead->newest && rate > 1 ? 1 : rate;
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

static void move(pv_playhead *playhead, double distance) {
    playhead->position += playhead->direction * distance * playhead->source_per_output;
    if (!playhead->has_range && playhead->position > playhead->newest)
        playhead->position = playhead->newest;
}

void pv_playhead_make_up(pv_playhead *playhead, double distance) {
    if (!playhead->frozen && !playhead->steering.is_on && !follows_map(playhead))
        move(playhead, distance);
}

void pv_playhead_advance(pv_playhead *playhead, double samples) {
    playhead->newest += samples;
    if (playhead->steering.is_on && !playhead->steering.coasts)
        return;
    const double distance = pv_ramp_advance(&playhead->speed, samples);
    if (playhead->frozen)
        return;
    if (playhead->steering.is_on)
        playhead->position += playhead->steering.rate * samples;
    else if (follows_map(playhead))
        advance_by_map(playhead, samples);
    else
        move(playhead, distance);
}

pv_playhead pv_playhead_after(const pv_playhead *playhead, double samples) {
    pv_playhead then = *playhead;
    if (playhead->steering.is_on)
        then.position += pv_playhead_rate(playhead) * (samples - playhead->steering.delay);
    else if (samples < 0)
        then.position += pv_playhead_rate(playhead) * samples;
    else
        pv_playhead_advance(&then, samples);
    return then;
}

bool pv_playhead_has_left_range(const pv_playhead *playhead) {
    if (!playhead->has_range || playhead->steering.is_on)
        return false;
    if (playhead->end <= playhead->start)
        return true;
    const double rate = pv_playhead_rate(playhead);
    if (pv_loops(playhead->loop) && rate * playhead->loop.way_in >= 0)
        return false;
    return (rate > 0 && playhead->position >= playhead->end) ||
           (rate < 0 && playhead->position <= playhead->start);
}
