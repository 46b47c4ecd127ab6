#include "stretch/player/range.h"

#include "dsp/numbers.h"
#include "stretch/player/tape/probe.h"
#include "stretch/stretcher.h"

#define LONGEST_FADE 1e9 // samples, which an int holds
enum {
    LENGTH_CHECK_TICKS = 16,  // asking an array for its length is not free
    MARGIN_CHECK_TICKS = 256, // nor is predicting past its edges anew
};

pv_range pv_range_create(pv_transport *transport, pv_range_rules rules) {
    return (pv_range){.settings = transport->settings,
                      .playhead = transport->fader->playhead,
                      .deck = transport->fader->deck,
                      .transport = transport,
                      .rules = rules,
                      .open_end = true,
                      .heard_end = PV_FAR};
}

static bool is_sounding(const pv_range *range) {
    return range->transport->fader->sounding;
}

static bool has_loop_ends(const pv_range *range) {
    return range->settings->loop_range[0] != range->settings->loop_range[1];
}

static int64_t source_length(const pv_range *range) {
    const pv_source *source = &pv_deck_tape(range->deck)->source;
    return source->length(source->owner);
}

static double length_of(const pv_range *range) {
    return (double)(range->rules.is_of_input ? PV_FAR : source_length(range));
}

static double sample_at(const pv_range *range, double ms) {
    const double samples = round(ms * range->playhead->source_per_ms);
    return range->rules.is_of_input ? range->origin - samples : samples;
}

// A range with no end starts at a cue, not a cut. In mid-sound the frames may see both sides of it,
// which keeps a slow or frozen start as pure as the rest.
static void limit_hearing(pv_range *range, bool in_reverse) {
    const pv_playhead *playhead = range->playhead;
    range->heard_start = (int64_t)playhead->start;
    range->heard_end = range->open_end ? PV_FAR : (int64_t)playhead->end;
    const int64_t cue = (int64_t)playhead->position;
    if (!range->open_end || cue <= 0 || cue >= (int64_t)playhead->end - 1)
        return;
    pv_tape *tape = pv_deck_tape(range->deck);
    tape->reversed = false;
    if (pv_probe_is_mid_sound(tape, cue, pv_source_rate(range->settings)))
        range->heard_start = 0;
    else if (in_reverse)
        range->heard_end = cue;
}

void pv_range_set(pv_range *range, double from, double to) {
    pv_playhead *playhead = range->playhead;
    const double length = length_of(range);
    if (range->rules.is_of_input)
        range->origin = (double)source_length(range);
    const bool in_reverse = playhead->speed.value < 0 && !range->rules.always_loops;
    const bool has_from = from != PV_OPEN, has_to = to != PV_OPEN;
    if (!has_from && !in_reverse && playhead->map->count)
        from = playhead->map->points[0].source;
    from = sample_at(range, fmax(from, 0));
    to = sample_at(range, to);

    playhead->has_range = true;
    playhead->direction = has_to && from > to ? -1 : 1;
    range->open_end = !has_to;
    playhead->start = has_to ? fmin(from, to) : in_reverse ? 0 : from;
    playhead->end = has_to ? fmax(from, to) : length;
    playhead->loop = (pv_loop){0};
    // At a negative speed, `from` of a closed range would be left at once: start at its far end.
    playhead->position = !in_reverse ? from : has_to ? to : has_from ? from : length;
    if (playhead->position == length && length > 0 && in_reverse == (playhead->direction > 0))
        playhead->position--; // going backwards from the end, the first sample is the last one
    limit_hearing(range, in_reverse);
    range->laps = 0;
    range->lap = NAN;
    pv_range_fit_duration(range, 0);
}

void pv_range_clear(pv_range *range) {
    pv_playhead *playhead = range->playhead;
    playhead->position = playhead->newest;
    if (!playhead->has_range)
        return;
    playhead->has_range = false;
    range->laps = 0;
    playhead->direction = 1;
    playhead->loop = (pv_loop){0};
    pv_deck_change_range(range->deck, (pv_bounds){0});
    if (range->settings->duration_ms > 0) // that was for the range
        pv_ramp_to(&playhead->speed, range->settings->speed, 0);
}

// With a range that ends at `end`.
static pv_loop wanted_loop(const pv_range *range, double end) {
    const pv_playhead *playhead = range->playhead;
    double start = playhead->start;
    if (!range->settings->loop && !range->rules.always_loops)
        return (pv_loop){0};
    if (has_loop_ends(range)) {
        double one = sample_at(range, range->settings->loop_range[0]);
        double other = sample_at(range, range->settings->loop_range[1]);
        if (range->rules.is_of_input) { // only the range is kept
            one = pv_clamp(one, start, end);
            other = pv_clamp(other, start, end);
        }
        start = fmin(one, other);
        end = fmax(one, other);
    }
    if (end <= start)
        return (pv_loop){0};
    // The start of the loop sounds in the fade, so a lap begins where that ends.
    const double asked = round(range->settings->loop_fade_ms * playhead->source_per_ms);
    const int fade = (int)fmin(fmin(asked, floor((end - start) / 2)), LONGEST_FADE);
    return (pv_loop){.start = (int64_t)start + fade, .end = (int64_t)end, .fade = fade};
}

double pv_range_speed_for(const pv_range *range, double duration_ms) {
    const pv_playhead *playhead = range->playhead;
    if (!playhead->has_range)
        return 0;
    const pv_loop loop = wanted_loop(range, playhead->end);
    const double samples =
        pv_loops(loop) ? (double)(loop.end - loop.start) : playhead->end - playhead->start;
    return fmax(samples, 0) / playhead->source_per_ms / duration_ms;
}

void pv_range_fit_duration(pv_range *range, double ramp_ms) {
    const pv_stretch_settings *settings = range->settings;
    if (settings->duration_ms <= 0)
        return;
    const double speed = fmin(pv_range_speed_for(range, settings->duration_ms), PV_FASTEST_SPEED);
    if (speed > 0 && speed != range->playhead->speed.target)
        pv_ramp_to(&range->playhead->speed, speed, ramp_ms * settings->rate / 1000);
}

static void count_laps(pv_range *range) {
    const double lap = pv_playhead_laps(range->playhead, range->playhead->position);
    if (!isnan(range->lap) && pv_transport_plays(range->transport))
        range->laps += (int64_t)fabs(lap - range->lap);
    range->lap = lap;
}

// A playhead that is short of the loop runs into it, and one that is past it wraps at once.
static void change_loop(pv_range *range, pv_loop loop) {
    pv_playhead *playhead = range->playhead;
    count_laps(range);
    const bool came_round = pv_loops(playhead->loop) && (!playhead->loop.way_in || range->lap != 0);
    const double here = pv_playhead_fold(playhead, playhead->position);
    const int heading = pv_playhead_heading(playhead);
    const int side = here >= (double)loop.end ? 1 : here < (double)loop.start ? -1 : 0;
    const bool is_entered =
        pv_loops(loop) && (has_loop_ends(range) || loop.fade) && !range->rules.always_loops;
    if (is_entered && side == heading) {
        range->laps += is_sounding(range);
        // `loop 1` in a note's release is mostly followed by `play`, in all voices at once.
        pv_transport_leave(range->transport, true);
        playhead->position = (double)(heading > 0 ? loop.start : loop.end - 1);
    } else {
        playhead->folded += llround(playhead->position - here);
        playhead->position = here;
    }
    loop.way_in = is_entered && (side || !came_round) ? heading : 0;
    playhead->loop = loop;
    range->edition++;
    range->lap = range->rules.always_loops ? NAN : pv_playhead_laps(playhead, playhead->position);
}

// Live, only the range is kept.
static void widen_hearing(pv_range *range) {
    const double position = range->playhead->position;
    if (range->rules.is_of_input || pv_loops(range->playhead->loop))
        return;
    if (position < (double)range->heard_start)
        range->heard_start = 0;
    if (position > (double)range->heard_end)
        range->heard_end = PV_FAR;
}

static void tell_tape(pv_range *range, int64_t length) {
    const pv_loop loop = range->playhead->loop;
    pv_bounds bounds = {.start = range->heard_start,
                        .end = range->heard_end == PV_FAR ? length : range->heard_end,
                        .bounded = true,
                        .source_length = length,
                        .loop = loop};
    if (pv_loops(loop)) {
        bounds.known_start =
            bounds.start < loop.start - loop.fade ? bounds.start : loop.start - loop.fade;
        bounds.known_end = bounds.end > loop.end ? bounds.end : loop.end;
        bounds.start = loop.way_in > 0 && bounds.start < loop.start ? bounds.start : loop.start;
        bounds.end = loop.way_in < 0 && bounds.end > loop.end ? bounds.end : loop.end;
    }
    const pv_bounds old = pv_deck_tape(range->deck)->range;
    if (bounds.start != old.start || bounds.end != old.end || loop.start != old.loop.start ||
        loop.end != old.loop.end || loop.way_in != old.loop.way_in || loop.fade != old.loop.fade)
        pv_deck_change_range(range->deck, bounds);
    else if (!is_sounding(range) || range->transport->ticks % MARGIN_CHECK_TICKS == 0)
        pv_tape_set_range(pv_deck_tape(range->deck), bounds);
}

// Returns the source's length.
static int64_t follow_settings(pv_range *range) {
    pv_playhead *playhead = range->playhead;
    const double length = length_of(range);
    // A source that has vanished may be back soon, so it plays on as silence.
    const double end = range->open_end && length > 0 ? length : playhead->end;
    const pv_loop loop = wanted_loop(range, end), old = playhead->loop;
    const bool range_changes = end != playhead->end;
    const bool loop_changes =
        loop.start != old.start || loop.end != old.end || loop.fade != old.fade;
    if (loop_changes)
        change_loop(range, loop);
    playhead->end = end;
    if (loop_changes && pv_loops(old) && playhead->position < playhead->start)
        widen_hearing(range);
    if (range_changes || (loop_changes && pv_loops(loop)))
        pv_range_fit_duration(range, 0);
    if (range->open_end && pv_playhead_rate(playhead) > 0)
        range->heard_end = PV_FAR;
    return (int64_t)length;
}

void pv_range_update(pv_range *range) {
    if (range->playhead->has_range)
        tell_tape(range, follow_settings(range));
}

void pv_range_keep_up(pv_range *range) {
    if (!is_sounding(range) || range->transport->ticks % LENGTH_CHECK_TICKS == 0)
        pv_range_update(range);
}

void pv_range_jump(pv_range *range, double ms) {
    pv_playhead *playhead = range->playhead;
    if (!pv_transport_join(range->transport, &ms))
        pv_transport_leave(range->transport, playhead->has_range && has_loop_ends(range));
    pv_transport_note_jump(range->transport);
    const pv_loop loop = playhead->loop;
    count_laps(range);
    playhead->position = round(ms * playhead->source_per_ms);
    playhead->loop = (pv_loop){0};
    range->lap = 0;
    change_loop(range, loop);
    widen_hearing(range);
    pv_range_update(range);
}

void pv_range_follow_loop(pv_range *range) {
    pv_playhead *playhead = range->playhead;
    const pv_loop loop = playhead->loop;
    if (!pv_loops(loop))
        return;
    count_laps(range);
    const bool is_in = loop.way_in > 0 ? playhead->position >= (double)loop.start
                                       : playhead->position < (double)loop.end;
    // Once in, it stays in when it turns round.
    if (is_in && pv_playhead_heading(playhead) == -loop.way_in) {
        playhead->loop.way_in = 0;
        pv_range_update(range);
    }
}

void pv_range_skip_laps(pv_range *range) {
    range->lap = NAN;
}

double pv_range_ms(const pv_range *range, double position, int unheard) {
    const pv_playhead *playhead = range->playhead;
    double samples = pv_playhead_fold(playhead, position);
    // The last tick runs past the range.
    if (playhead->has_range && !pv_loops(playhead->loop) && range->transport->state == PV_STOPPED)
        samples = fmin(samples, playhead->end);
    if (range->rules.is_of_input)
        samples = playhead->newest - unheard - samples;
    return fmax(samples, 0) / playhead->source_per_ms;
}
