// Starting, stopping and moving the playhead.
#include "stretch/player/engine.h"

static void fade_out(pv_stretcher *stretcher) {
    pv_engine_fade_out(stretcher, stretcher->usual_fade, stretcher->settings.exact);
}

// Whether a start at `ms` is the very sound that is playing, unstretched, as when slices are played
// end to end. The start's time and its place are each rounded, so it may be a sample off.
static bool goes_straight_on(const pv_stretcher *stretcher, double ms) {
    const pv_playhead *playhead = &stretcher->playhead;
    const double here = pv_playhead_fold(playhead, pv_engine_now(stretcher));
    const bool is_fading =
        stretcher->faded_in < stretcher->fade_in || stretcher->tail_at < stretcher->tail_end;
    return stretcher->settings.exact && !pv_runs_by_itself(&stretcher->settings) && !is_fading &&
           pv_deck_has_copied(stretcher->deck) && pv_playhead_rate(playhead) > 0 &&
           pv_playhead_rate(playhead) == stretcher->pitch * playhead->source_per_output &&
           fabs(here - round(ms * playhead->source_per_ms)) <= ceil(stretcher->tick_rate);
}

// A crossfade would only disturb that. Returns where the sound has got to, in ms.
static double join(pv_stretcher *stretcher) {
    const pv_playhead *playhead = &stretcher->playhead;
    pv_engine_fade_out(stretcher, 0, true);
    stretcher->fade_in = 0;
    return pv_playhead_fold(playhead, playhead->position) / playhead->source_per_ms;
}

static void set_out(pv_stretcher *stretcher) {
    stretcher->at_new_start = stretcher->playhead.has_range;
    stretcher->transport = PV_PLAYING;
    stretcher->done = false;
}

void pv_stretcher_play(pv_stretcher *stretcher, double from, double to) {
    const bool fade_is_due = stretcher->faded_in == 0 && stretcher->fade_in > 0;
    const bool crossfades =
        stretcher->transport == PV_PLAYING && (stretcher->sounding || fade_is_due);
    if (from != PV_OPEN && (to == PV_OPEN || to > from) && goes_straight_on(stretcher, from))
        from = join(stretcher);
    else
        pv_engine_fade_out_cheaply(stretcher, stretcher->settings.exact);
    if (stretcher->live)
        pv_engine_go_live(stretcher);
    else if (!stretcher->settings.scrub)
        pv_engine_set_range(stretcher, from, to);
    if (!crossfades && !pv_runs_by_itself(&stretcher->settings))
        stretcher->fade_in = 0;
    set_out(stretcher);
}

bool pv_stretcher_reserve(pv_stretcher *stretcher) {
    return stretcher->live && pv_live_reserve(stretcher->live);
}

void pv_stretcher_replay(pv_stretcher *stretcher, double from, double to) {
    const pv_playhead *playhead = &stretcher->playhead;
    if (!stretcher->live || playhead->scrubbed || !pv_live_is_reserved(stretcher->live))
        return;
    const double most = stretcher->settings.buffer_ms;
    fade_out(stretcher);
    stretcher->replayed_at = (double)stretcher->source.length(stretcher->source.owner);
    pv_engine_set_range(stretcher, fmin(from, most), fmin(fmax(to, 0), most));
    pv_live_keep(stretcher->live, (int64_t)playhead->start,
                 (int64_t)(playhead->end - playhead->start));
    set_out(stretcher);
}

void pv_stretcher_stop(pv_stretcher *stretcher) {
    fade_out(stretcher);
    stretcher->transport = PV_STOPPED;
}

void pv_stretcher_pause(pv_stretcher *stretcher) {
    fade_out(stretcher);
    if (stretcher->transport == PV_PLAYING)
        stretcher->transport = PV_PAUSED;
}

void pv_stretcher_resume(pv_stretcher *stretcher) {
    if (stretcher->transport == PV_PLAYING ||
        (stretcher->transport == PV_STOPPED && !pv_runs_by_itself(&stretcher->settings)))
        return;
    if (stretcher->transport == PV_STOPPED && !stretcher->settings.sync) {
        pv_stretcher_play(stretcher, PV_OPEN, PV_OPEN);
        return;
    }
    fade_out(stretcher); // of nothing, but an exact tick ends here
    stretcher->transport = PV_PLAYING;
}

void pv_engine_leave(pv_stretcher *stretcher) {
    if (!stretcher->settings.exact && pv_engine_seconds_since_jump(stretcher) <= PV_DRAG_SECONDS)
        return;
    // `loop 1` in a note's release is mostly followed by `play`, in all voices at once.
    if (stretcher->playhead.has_range && pv_engine_has_loop_ends(stretcher))
        pv_engine_fade_out_cheaply(stretcher, stretcher->settings.exact);
    else
        fade_out(stretcher);
    stretcher->at_new_start = stretcher->playhead.has_range;
}

void pv_stretcher_jump(pv_stretcher *stretcher, double ms) {
    pv_playhead *playhead = &stretcher->playhead;
    if (playhead->synced)
        return;
    if (goes_straight_on(stretcher, ms))
        ms = join(stretcher);
    else if (stretcher->live && playhead->has_range)
        fade_out(stretcher);
    else
        pv_engine_leave(stretcher);
    stretcher->last_jump_tick = stretcher->ticks;
    const double samples = round(ms * playhead->source_per_ms);
    if (stretcher->live) {
        pv_engine_go_live(stretcher);
        playhead->position -= samples;
        stretcher->at_new_start = false;
    } else {
        pv_engine_move_to(stretcher, samples);
    }
}

void pv_stretcher_splice(pv_stretcher *stretcher) {
    pv_engine_let_go(stretcher);
}

void pv_stretcher_clear(pv_stretcher *stretcher) {
    pv_engine_let_go(stretcher);
    if (stretcher->live) {
        stretcher->playhead.newest -= (double)stretcher->source.length(stretcher->source.owner);
        pv_engine_go_live(stretcher);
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

bool pv_stretcher_is_paused(const pv_stretcher *stretcher) {
    return stretcher->transport == PV_PAUSED;
}

int64_t pv_stretcher_laps(const pv_stretcher *stretcher) {
    return stretcher->laps;
}
