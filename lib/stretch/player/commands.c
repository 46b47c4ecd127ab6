// Starting, stopping and moving the playhead, and asking where it is.
#include "stretch/player/engine.h"

void pv_stretcher_play(pv_stretcher *stretcher, double from, double to) {
    pv_transport *transport = &stretcher->transport;
    const bool crossfades = pv_transport_plays(transport) && pv_fader_is_in_use(&stretcher->fader);
    const bool may_join = from != PV_OPEN && (to == PV_OPEN || to > from);
    if (!may_join || !pv_transport_join(transport, &from))
        pv_fader_fade_out_cheaply(&stretcher->fader, stretcher->settings.exact);
    if (stretcher->drive->play)
        stretcher->drive->play(stretcher->drive_state, from, to);
    if (!crossfades && !transport->runs_by_itself)
        pv_fader_set_fade_in(&stretcher->fader, 0);
    pv_transport_start(transport);
}

void pv_stretcher_fade_in(pv_stretcher *stretcher) {
    if (!stretcher->fader.fade_in)
        pv_fader_fade_in_anew(&stretcher->fader);
}

bool pv_stretcher_reserve(pv_stretcher *stretcher) {
    return stretcher->input && pv_live_reserve(stretcher->input);
}

void pv_stretcher_replay(pv_stretcher *stretcher, double from, double to) {
    if (stretcher->drive->replay)
        stretcher->drive->replay(stretcher->drive_state, from, to);
}

void pv_stretcher_stop(pv_stretcher *stretcher) {
    pv_transport_change(&stretcher->transport, PV_STOPPED);
}

void pv_stretcher_pause(pv_stretcher *stretcher) {
    pv_transport_change(&stretcher->transport, PV_PAUSED);
}

void pv_stretcher_resume(pv_stretcher *stretcher) {
    pv_transport *transport = &stretcher->transport;
    const bool is_stopped = transport->state == PV_STOPPED;
    if (pv_transport_plays(transport) || (is_stopped && !transport->runs_by_itself))
        return;
    if (is_stopped && !stretcher->drive->rules.always_loops) // such a loop would be lost
        pv_stretcher_play(stretcher, PV_OPEN, PV_OPEN);
    else
        pv_transport_change(transport, PV_PLAYING);
}

void pv_stretcher_jump(pv_stretcher *stretcher, double ms) {
    if (stretcher->drive->jump)
        stretcher->drive->jump(stretcher->drive_state, ms);
}

void pv_stretcher_splice(pv_stretcher *stretcher) {
    pv_fader_let_go(&stretcher->fader);
}

void pv_stretcher_renew_ends(pv_stretcher *stretcher) {
    pv_tape *tape = pv_deck_tape(&stretcher->deck);
    pv_tape_set_range(tape, tape->range);
}

void pv_stretcher_clear(pv_stretcher *stretcher) {
    pv_fader_let_go(&stretcher->fader);
    if (!stretcher->input)
        return;
    const pv_source source = pv_live_source(stretcher->input);
    stretcher->playhead.newest -= (double)source.length(source.owner);
    pv_range_clear(&stretcher->range);
    pv_live_clear(stretcher->input);
}

bool pv_stretcher_take_done(pv_stretcher *stretcher) {
    return pv_transport_take_done(&stretcher->transport);
}

bool pv_stretcher_is_playing(const pv_stretcher *stretcher) {
    return stretcher->transport.state != PV_STOPPED;
}

bool pv_stretcher_is_paused(const pv_stretcher *stretcher) {
    return stretcher->transport.state == PV_PAUSED;
}

int64_t pv_stretcher_laps(const pv_stretcher *stretcher) {
    return stretcher->range.laps;
}

double pv_stretcher_position(const pv_stretcher *stretcher) {
    const pv_fader *fader = &stretcher->fader;
    if (stretcher->settings.exact || stretcher->playhead.steering.coasts)
        return pv_range_ms(&stretcher->range, pv_fader_now(fader), pv_fader_unheard(fader));
    return pv_range_ms(&stretcher->range, stretcher->playhead.position, 0);
}

// Besides what a mode reads, the tape looks for offsets and seams, and frames are made ahead.
pv_outlook pv_stretcher_outlook(const pv_stretcher *stretcher) {
    const double seconds_around = 0.1;
    const pv_playhead *playhead = &stretcher->playhead;
    const double speed = pv_playhead_rate(playhead),
                 samples = seconds_around * stretcher->settings.rate;
    return (pv_outlook){
        .position = pv_playhead_fold(playhead, playhead->position),
        .speed = speed,
        .reach = 2.0 * pv_deck_reach(&stretcher->deck) +
                 (playhead->source_per_output + fabs(speed)) * samples,
        .range_start = playhead->has_range ? playhead->start : 0,
        .range_end = playhead->has_range ? playhead->end : 0,
        .loop_start = (double)(playhead->loop.start - playhead->loop.fade),
        .loop_end = (double)playhead->loop.end,
        .loop_fade = playhead->loop.fade,
        .heard = pv_playhead_fold(playhead, pv_fader_now(&stretcher->fader)),
        .transpose = stretcher->transposition.asked.value,
    };
}

void pv_stretcher_starve(pv_stretcher *stretcher, bool is_starved) {
    stretcher->transport.is_starved = is_starved;
}

pv_source pv_stretcher_input(const pv_stretcher *stretcher) {
    return stretcher->input ? pv_live_source(stretcher->input) : (pv_source){0};
}
