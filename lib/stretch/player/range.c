// The range and its loop: what the playhead stays within, and the tape may read.
#include "stretch/player/engine.h"

#include "dsp/numbers.h"
#include "stretch/player/entry.h"

enum { MARGIN_CHECK_TICKS = 256 }; // predicting past the source's edges anew is not free

static double length_of(const pv_stretcher *stretcher) {
    return (double)(stretcher->live ? PV_FAR : stretcher->source.length(stretcher->source.owner));
}

static double sample_at(const pv_stretcher *stretcher, double ms) {
    const double samples = round(ms * stretcher->playhead.source_per_ms);
    return stretcher->live ? stretcher->replayed_at - samples : samples;
}

// A range with no end starts at a cue, not a cut. In mid-sound the frames may see both sides of it,
// which keeps a slow or frozen start as pure as the rest.
static void limit_hearing(pv_stretcher *stretcher, bool in_reverse) {
    const pv_playhead *playhead = &stretcher->playhead;
    stretcher->heard_start = (int64_t)playhead->start;
    stretcher->heard_end = stretcher->open_end ? PV_FAR : (int64_t)playhead->end;
    const int64_t cue = (int64_t)playhead->position;
    if (!stretcher->open_end || cue <= 0 || cue >= (int64_t)playhead->end - 1)
        return;
    pv_tape *tape = pv_deck_tape(stretcher->deck);
    tape->reversed = false;
    if (pv_entry_is_mid_sound(tape, cue, pv_source_rate(&stretcher->settings)))
        stretcher->heard_start = 0;
    else if (in_reverse)
        stretcher->heard_end = cue;
}

void pv_engine_set_range(pv_stretcher *stretcher, double from, double to) {
    pv_playhead *playhead = &stretcher->playhead;
    const double length = length_of(stretcher);
    const bool in_reverse = playhead->speed.value < 0 && !playhead->synced;
    const bool has_from = from != PV_OPEN, has_to = to != PV_OPEN;
    if (!has_from && !in_reverse && stretcher->map.count)
        from = stretcher->map.points[0].source;
    from = sample_at(stretcher, fmax(from, 0));
    to = sample_at(stretcher, to);

    playhead->has_range = true;
    playhead->direction = has_to && from > to ? -1 : 1;
    stretcher->open_end = !has_to;
    playhead->start = has_to ? fmin(from, to) : in_reverse ? 0 : from;
    playhead->end = has_to ? fmax(from, to) : length;
    playhead->loop = (pv_loop){0};
    // At a negative speed, `from` of a closed range would be left at once: start at its far end.
    playhead->position = !in_reverse ? from : has_to ? to : has_from ? from : length;
    if (playhead->position == length && length > 0 && in_reverse == (playhead->direction > 0))
        playhead->position--; // going backwards from the end, the first sample is the last one
    limit_hearing(stretcher, in_reverse);
    stretcher->laps = 0;
    stretcher->lap = NAN;
    pv_engine_fit_duration(stretcher, 0);
}

void pv_engine_go_live(pv_stretcher *stretcher) {
    pv_playhead *playhead = &stretcher->playhead;
    playhead->position = playhead->newest;
    if (!playhead->has_range)
        return;
    playhead->has_range = false;
    stretcher->laps = 0;
    playhead->direction = 1;
    playhead->loop = (pv_loop){0};
    pv_deck_change_range(stretcher->deck, (pv_range){0});
    if (stretcher->settings.duration_ms > 0) // that was for the range
        pv_ramp_to(&playhead->speed, stretcher->settings.speed, 0);
}

// With a range that ends at `end`.
static pv_loop wanted_loop(const pv_stretcher *stretcher, double end) {
    const pv_playhead *playhead = &stretcher->playhead;
    double start = playhead->start;
    if (!stretcher->settings.loop && !playhead->synced)
        return (pv_loop){0};
    if (pv_engine_has_loop_ends(stretcher)) {
        double one = sample_at(stretcher, stretcher->settings.loop_range[0]);
        double other = sample_at(stretcher, stretcher->settings.loop_range[1]);
        if (stretcher->live) { // only the range is kept
            one = pv_clamp(one, start, end);
            other = pv_clamp(other, start, end);
        }
        start = fmin(one, other);
        end = fmax(one, other);
    }
    return end > start ? (pv_loop){.start = (int64_t)start, .end = (int64_t)end} : (pv_loop){0};
}

double pv_engine_speed_for(const pv_stretcher *stretcher, double duration_ms) {
    const pv_playhead *playhead = &stretcher->playhead;
    if (!playhead->has_range)
        return 0;
    const pv_loop loop = wanted_loop(stretcher, playhead->end);
    const double samples =
        pv_loops(loop) ? (double)(loop.end - loop.start) : playhead->end - playhead->start;
    return fmax(samples, 0) / playhead->source_per_ms / duration_ms;
}

void pv_engine_fit_duration(pv_stretcher *stretcher, double ramp_ms) {
    const pv_stretch_settings *settings = &stretcher->settings;
    if (settings->duration_ms <= 0)
        return;
    const double speed =
        fmin(pv_engine_speed_for(stretcher, settings->duration_ms), PV_FASTEST_SPEED);
    if (speed > 0 && speed != stretcher->playhead.speed.target)
        pv_ramp_to(&stretcher->playhead.speed, speed, ramp_ms * settings->rate / 1000);
}

// `lap` is NaN after a jump, which is no wrap.
static void count_laps(pv_stretcher *stretcher) {
    const double lap = pv_playhead_laps(&stretcher->playhead, stretcher->playhead.position);
    if (!isnan(stretcher->lap) && stretcher->transport == PV_PLAYING)
        stretcher->laps += (int64_t)fabs(lap - stretcher->lap);
    stretcher->lap = lap;
}

// A held note's partials meet at any phase, and a brief seam would thump.
static int overlap_for(pv_stretcher *stretcher, pv_loop loop) {
    if (!pv_loops(loop) || !pv_engine_has_loop_ends(stretcher))
        return 0;
    pv_tape tape = *pv_deck_tape(stretcher->deck);
    const double rate = pv_source_rate(&stretcher->settings);
    tape.reversed = false;
    const int held = pv_min(pv_entry_held_tone(&tape, loop.start, rate),
                            pv_entry_held_tone(&tape, loop.end, rate));
    const double room =
        fmin((double)loop.start - stretcher->playhead.start, (double)(loop.end - loop.start) / 2);
    const int overlap = (int)fmin(held, room);
    return overlap > tape.longest_seam ? overlap : 0;
}

// A playhead that is short of the loop runs into it, and one that is past it wraps at once.
static void change_loop(pv_stretcher *stretcher, pv_loop loop) {
    pv_playhead *playhead = &stretcher->playhead;
    count_laps(stretcher);
    const bool came_round =
        pv_loops(playhead->loop) && (!playhead->loop.way_in || stretcher->lap != 0);
    const double here = pv_playhead_fold(playhead, playhead->position);
    const int heading = pv_playhead_heading(playhead);
    const int side = here >= (double)loop.end ? 1 : here < (double)loop.start ? -1 : 0;
    const bool is_entered =
        pv_loops(loop) && pv_engine_has_loop_ends(stretcher) && !playhead->synced;
    if (is_entered && side == heading) {
        stretcher->laps += stretcher->sounding;
        pv_engine_leave(stretcher);
        playhead->position = (double)(heading > 0 ? loop.start : loop.end - 1);
    } else {
        playhead->position = here;
    }
    loop.way_in = is_entered && (side || !came_round) ? heading : 0;
    loop.overlap = overlap_for(stretcher, loop);
    playhead->loop = loop;
    stretcher->phase.wraps = 0;
    stretcher->lap = playhead->synced ? NAN : pv_playhead_laps(playhead, playhead->position);
}

// Live, only the range is kept.
static void widen_hearing(pv_stretcher *stretcher) {
    const double position = stretcher->playhead.position;
    if (stretcher->live || pv_loops(stretcher->playhead.loop))
        return;
    if (position < (double)stretcher->heard_start)
        stretcher->heard_start = 0;
    if (position > (double)stretcher->heard_end)
        stretcher->heard_end = PV_FAR;
}

static void tell_tape(pv_stretcher *stretcher, int64_t length) {
    const pv_loop loop = stretcher->playhead.loop;
    pv_range range = {.start = stretcher->heard_start,
                      .end = stretcher->heard_end == PV_FAR ? length : stretcher->heard_end,
                      .bounded = true,
                      .source_length = length,
                      .loop = loop};
    if (pv_loops(loop)) {
        range.start = loop.way_in > 0 && range.start < loop.start ? range.start : loop.start;
        range.end = loop.way_in < 0 && range.end > loop.end ? range.end : loop.end;
    }
    const pv_range old = pv_deck_tape(stretcher->deck)->range;
    if (range.start != old.start || range.end != old.end || loop.start != old.loop.start ||
        loop.end != old.loop.end || loop.way_in != old.loop.way_in ||
        loop.overlap != old.loop.overlap)
        pv_deck_change_range(stretcher->deck, range);
    else if (!stretcher->sounding || stretcher->ticks % MARGIN_CHECK_TICKS == 0)
        pv_tape_set_range(pv_deck_tape(stretcher->deck), range);
}

// Returns the source's length.
static int64_t follow_settings(pv_stretcher *stretcher) {
    pv_playhead *playhead = &stretcher->playhead;
    const double length = length_of(stretcher);
    // A source that has vanished may be back soon, so it plays on as silence.
    const double end = stretcher->open_end && length > 0 ? length : playhead->end;
    const pv_loop loop = wanted_loop(stretcher, end), old = playhead->loop;
    const bool range_changes = end != playhead->end;
    const bool loop_changes = loop.start != old.start || loop.end != old.end;
    if (loop_changes)
        change_loop(stretcher, loop);
    playhead->end = end;
    if (loop_changes && pv_loops(old) && playhead->position < playhead->start)
        widen_hearing(stretcher);
    if (range_changes || (loop_changes && pv_loops(loop)))
        pv_engine_fit_duration(stretcher, 0);
    if (stretcher->open_end && pv_playhead_rate(playhead) > 0)
        stretcher->heard_end = PV_FAR;
    return (int64_t)length;
}

void pv_engine_update_range(pv_stretcher *stretcher) {
    if (stretcher->playhead.has_range)
        tell_tape(stretcher, follow_settings(stretcher));
}

void pv_engine_move_to(pv_stretcher *stretcher, double position) {
    pv_playhead *playhead = &stretcher->playhead;
    const pv_loop loop = playhead->loop;
    count_laps(stretcher);
    playhead->position = position;
    playhead->loop = (pv_loop){0};
    stretcher->lap = 0;
    change_loop(stretcher, loop);
    widen_hearing(stretcher);
    pv_engine_update_range(stretcher);
}

void pv_engine_follow_loop(pv_stretcher *stretcher) {
    pv_playhead *playhead = &stretcher->playhead;
    const pv_loop loop = playhead->loop;
    if (!pv_loops(loop))
        return;
    count_laps(stretcher);
    const bool is_in = loop.way_in > 0 ? playhead->position >= (double)loop.start
                                       : playhead->position < (double)loop.end;
    // Once in, it stays in when it turns round.
    if (is_in && pv_playhead_heading(playhead) == -loop.way_in) {
        playhead->loop.way_in = 0;
        pv_engine_update_range(stretcher);
    }
}
