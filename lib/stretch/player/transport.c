// Starting, stopping and moving the playhead.
#include "stretch/player/engine.h"

#include "stretch/player/entry.h"

// Jumps closer together than this are a slider being dragged. The vocoder carries its phases
// across those, where a crossfade for each would flutter.
#define DRAG_SECONDS 0.1

static bool runs_by_itself(const pv_stretcher *stretcher) {
    return stretcher->live || stretcher->settings.scrub;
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

static void set_range(pv_stretcher *stretcher, double from, double to) {
    pv_playhead *playhead = &stretcher->playhead;
    const double length = (double)stretcher->source.length(stretcher->source.owner);
    const bool in_reverse = playhead->speed.value < 0;
    const bool has_from = from != PV_OPEN, has_to = to != PV_OPEN;
    if (!has_from && !in_reverse && stretcher->map.count)
        from = stretcher->map.points[0].source;
    from = round(fmax(from, 0) * playhead->source_per_ms);
    to = round(to * playhead->source_per_ms);

    playhead->direction = has_to && from > to ? -1 : 1;
    stretcher->open_end = !has_to;
    playhead->start = has_to ? fmin(from, to) : in_reverse ? 0 : from;
    playhead->end = has_to ? fmax(from, to) : length;
    playhead->looping = false;
    // At a negative speed, `from` of a closed range would be left at once: start at its far end.
    playhead->position = !in_reverse ? from : has_to ? to : has_from ? from : length;
    if (playhead->position == length && length > 0 && in_reverse == (playhead->direction > 0))
        playhead->position--; // going backwards from the end, the first sample is the last one
    limit_hearing(stretcher, in_reverse);
}

void pv_stretcher_play(pv_stretcher *stretcher, double from, double to) {
    const bool fade_is_due = stretcher->faded_in == 0 && stretcher->fade_in > 0;
    const bool crossfades =
        stretcher->transport == PV_PLAYING && (stretcher->sounding || fade_is_due);
    pv_engine_start_anew(stretcher);
    if (stretcher->live)
        stretcher->playhead.position = stretcher->playhead.newest;
    else if (!stretcher->settings.scrub)
        set_range(stretcher, from, to);
    if (!crossfades && !runs_by_itself(stretcher))
        stretcher->fade_in = 0;
    stretcher->transport = PV_PLAYING;
    stretcher->done = false;
}

void pv_stretcher_stop(pv_stretcher *stretcher) {
    pv_engine_let_go(stretcher);
    stretcher->transport = PV_STOPPED;
}

void pv_stretcher_pause(pv_stretcher *stretcher) {
    pv_engine_let_go(stretcher);
    if (stretcher->transport == PV_PLAYING)
        stretcher->transport = PV_PAUSED;
}

void pv_stretcher_resume(pv_stretcher *stretcher) {
    if (stretcher->transport == PV_PAUSED)
        stretcher->transport = PV_PLAYING;
    else if (stretcher->transport == PV_STOPPED && runs_by_itself(stretcher))
        pv_stretcher_play(stretcher, PV_OPEN, PV_OPEN);
}

void pv_stretcher_jump(pv_stretcher *stretcher, double ms) {
    pv_playhead *playhead = &stretcher->playhead;
    const double since = (double)(stretcher->ticks - stretcher->last_jump_tick) * PV_TICK;
    if (since > DRAG_SECONDS * stretcher->settings.rate)
        pv_engine_start_anew(stretcher);
    stretcher->last_jump_tick = stretcher->ticks;
    const double samples = round(ms * playhead->source_per_ms);
    playhead->position = stretcher->live ? playhead->newest - samples : samples;
    if (stretcher->live || playhead->looping)
        return;
    if (samples < (double)stretcher->heard_start)
        stretcher->heard_start = 0;
    if (samples > (double)stretcher->heard_end)
        stretcher->heard_end = PV_FAR;
    pv_engine_update_range(stretcher);
}

double pv_stretcher_position(const pv_stretcher *stretcher) {
    const pv_playhead *playhead = &stretcher->playhead;
    double samples =
        stretcher->live ? playhead->newest - playhead->position : pv_playhead_folded(playhead);
    if (stretcher->transport == PV_STOPPED && !runs_by_itself(stretcher))
        samples = fmin(samples, playhead->end); // the last tick runs past it
    return fmax(samples, 0) / playhead->source_per_ms;
}

void pv_stretcher_splice(pv_stretcher *stretcher) {
    pv_engine_let_go(stretcher);
}

void pv_stretcher_clear(pv_stretcher *stretcher) {
    pv_engine_let_go(stretcher);
    if (stretcher->live) {
        pv_playhead *playhead = &stretcher->playhead;
        playhead->newest -= (double)stretcher->source.length(stretcher->source.owner);
        playhead->position = playhead->newest;
        pv_live_clear(stretcher->live);
    }
}

bool pv_stretcher_take_done(pv_stretcher *stretcher) {
    const bool done = stretcher->done;
    stretcher->done = false;
    return done;
}

bool pv_stretcher_is_playing(const pv_stretcher *stretcher) {
    return stretcher->transport != PV_STOPPED;
}
