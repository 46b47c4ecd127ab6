#include "stretch/player/transport.h"

enum { ENDING_FADE = 2 * PV_TICK }; // past the range's end, on what the tape predicts there

pv_transport pv_transport_create(pv_fader *fader, bool runs_by_itself) {
    return (pv_transport){.settings = fader->settings,
                          .playhead = fader->playhead,
                          .fader = fader,
                          .state = runs_by_itself ? PV_PLAYING : PV_STOPPED,
                          .runs_by_itself = runs_by_itself,
                          .last_jump_tick = INT32_MIN};
}

void pv_transport_tick(pv_transport *transport) {
    pv_fader *fader = transport->fader;
    const bool plays = pv_transport_plays(transport);
    if (plays && transport->is_starved) { // it will come back in mid-sound
        if (fader->sounding)
            pv_fader_let_go(fader);
        pv_fader_fade_in_anew(fader);
    }
    pv_fader_make_tick(fader, plays && !transport->is_starved, plays);
    transport->ticks++;
}

void pv_transport_start(pv_transport *transport) {
    pv_fader_set_new_start(transport->fader, transport->playhead->has_range);
    transport->state = PV_PLAYING;
    transport->done = false;
}

void pv_transport_fade_out(pv_transport *transport) {
    pv_fader *fader = transport->fader;
    pv_fader_fade_out(fader, pv_fader_usual(fader), transport->settings->exact);
}

void pv_transport_change(pv_transport *transport, pv_transport_state state) {
    pv_transport_fade_out(transport); // of nothing, perhaps, but an exact tick ends here
    if (state != PV_PAUSED || pv_transport_plays(transport))
        transport->state = state;
}

bool pv_transport_finish(pv_transport *transport, int64_t lateness) {
    const bool outside = pv_playhead_has_left_range(transport->playhead);
    transport->overtime = outside ? transport->overtime + PV_TICK : 0;
    if (transport->overtime <= lateness)
        return false;
    transport->done = true;
    if (transport->runs_by_itself) {
        pv_fader_let_go(transport->fader);
        pv_fader_set_new_start(transport->fader, false);
    } else {
        pv_fader_fade_out(transport->fader, ENDING_FADE, false);
        transport->state = PV_STOPPED;
    }
    return true;
}

bool pv_transport_take_done(pv_transport *transport) {
    const bool done = transport->done;
    transport->done = false;
    return done;
}

// The start's time and its place are each rounded, so it may be a sample off.
bool pv_transport_join(pv_transport *transport, double *ms) {
    const pv_playhead *playhead = transport->playhead;
    pv_fader *fader = transport->fader;
    if (!transport->settings->exact || transport->runs_by_itself || !pv_fader_is_copying(fader))
        return false;
    const double here = pv_playhead_fold(playhead, pv_fader_now(fader));
    if (fabs(here - round(*ms * playhead->source_per_ms)) > ceil(fader->tick_rate))
        return false;
    pv_fader_fade_out(fader, 0, true);
    pv_fader_set_fade_in(fader, 0);
    *ms = pv_playhead_fold(playhead, playhead->position) / playhead->source_per_ms;
    return true;
}

void pv_transport_leave(pv_transport *transport, bool cheaply) {
    const bool exact = transport->settings->exact;
    if (!exact && pv_transport_seconds_since_jump(transport) <= PV_DRAG_SECONDS)
        return;
    if (cheaply)
        pv_fader_fade_out_cheaply(transport->fader, exact);
    else
        pv_transport_fade_out(transport);
    pv_fader_set_new_start(transport->fader, transport->playhead->has_range);
}

void pv_transport_note_jump(pv_transport *transport) {
    transport->last_jump_tick = transport->ticks;
}

double pv_transport_seconds_since_jump(const pv_transport *transport) {
    return (double)(transport->ticks - transport->last_jump_tick) * PV_TICK /
           transport->settings->rate;
}
