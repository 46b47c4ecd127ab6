// Live input. The playhead trails it at the speed, or as far behind as a scrub signal says, or
// plays a range of it again. Times are ms before now.
#include "stretch/player/drives/drive.h"
#include "stretch/player/drives/scrubber.h"

typedef struct {
    pv_parts parts;
    pv_scrubber scrubber;
    int latency; // 0 until there is a deck
} state;

static void *create(pv_arena *arena, pv_parts parts) {
    parts.playhead->newest = 0;
    state *s = PV_TAKE(arena, state, 1);
    if (s)
        s->parts = parts;
    return s;
}

static void *create_scrubbed(pv_arena *arena, pv_parts parts) {
    parts.playhead->steering.is_on = true;
    return create(arena, parts);
}

// It stays as far behind now, whatever the new delay.
static void adapt(void *opaque) {
    state *s = opaque;
    pv_playhead *playhead = s->parts.playhead;
    const int latency = pv_deck_latency(s->parts.deck), change = latency - s->latency;
    const bool held = s->latency && pv_playhead_rate(playhead) == 0;
    playhead->newest -= change;
    if (!playhead->has_range)
        playhead->position = fmin(playhead->position - (held ? 0 : change), playhead->newest);
    if (!s->latency) // the first fade is over before any of the input is heard
        pv_fader_set_fade_in(s->parts.fader, pv_min(pv_fader_usual(s->parts.fader), latency));
    s->latency = latency;
}

static double buffer_samples(const pv_parts *parts) {
    return parts->settings->buffer_ms * parts->playhead->source_per_ms;
}

// When the buffer is about to overtake the playhead, a held sound is saved and a moving one goes to
// now.
static void steer(void *opaque, const pv_stretch_signals *signals, int at) {
    const pv_parts *parts = &((state *)opaque)->parts;
    pv_playhead *playhead = parts->playhead;
    (void)signals;
    (void)at;
    if (playhead->has_range ||
        playhead->newest - playhead->position <= buffer_samples(parts) + PV_TICK)
        return;
    if (pv_transport_plays(parts->transport) && pv_playhead_rate(playhead) == 0 &&
        playhead->speed.left <= 0) {
        const int64_t reach = pv_deck_reach(parts->deck);
        pv_live_keep(*parts->input, llround(playhead->position) - reach, 2 * reach);
        return;
    }
    pv_fader_let_go(parts->fader);
    playhead->position = playhead->newest;
}

static void steer_scrubbed(void *opaque, const pv_stretch_signals *signals, int at) {
    state *s = opaque;
    pv_playhead *playhead = s->parts.playhead;
    if (isfinite(signals->position[at])) {
        const double behind = pv_scrub_samples(playhead, signals->position[at]);
        pv_scrub(&s->scrubber, playhead,
                 playhead->newest - pv_clamp(behind, 0, buffer_samples(&s->parts)),
                 s->parts.fader->sounding);
    }
    steer(s, signals, at);
}

static int take(void *opaque, const pv_stretch_signals *signals, int at, int count) {
    pv_live_write(*((state *)opaque)->parts.input, signals->inputs, at, count);
    return count;
}

static double heard_scrubbed(const void *opaque, int into_tick) {
    const pv_parts *parts = &((const state *)opaque)->parts;
    (void)into_tick;
    return pv_range_ms(parts->range, parts->playhead->position, PV_TICK);
}

static void play(void *opaque, double from, double to) {
    (void)from;
    (void)to;
    pv_range_clear(((state *)opaque)->parts.range);
}

static void jump(void *opaque, double ms) {
    const pv_parts *parts = &((state *)opaque)->parts;
    if (parts->playhead->has_range)
        pv_transport_fade_out(parts->transport);
    else
        pv_transport_leave(parts->transport, false);
    pv_transport_note_jump(parts->transport);
    pv_range_clear(parts->range);
    parts->playhead->position -= round(ms * parts->playhead->source_per_ms);
    pv_fader_set_new_start(parts->fader, false);
}

static void replay(void *opaque, double from, double to) {
    const pv_parts *parts = &((state *)opaque)->parts;
    const pv_playhead *playhead = parts->playhead;
    const double most = parts->settings->buffer_ms;
    if (!pv_live_is_reserved(*parts->input))
        return;
    pv_transport_fade_out(parts->transport);
    pv_range_set(parts->range, fmin(from, most), fmin(fmax(to, 0), most));
    pv_live_keep(*parts->input, (int64_t)playhead->start,
                 (int64_t)(playhead->end - playhead->start));
    pv_transport_start(parts->transport);
}

const pv_drive pv_drive_live = {
    .runs_by_itself = true,
    .rules = {.is_of_input = true},
    .create = create,
    .adapt = adapt,
    .steer = steer,
    .take = take,
    .play = play,
    .jump = jump,
    .replay = replay,
};

const pv_drive pv_drive_live_scrub = {
    .runs_by_itself = true,
    .rules = {.is_of_input = true},
    .create = create_scrubbed,
    .adapt = adapt,
    .steer = steer_scrubbed,
    .take = take,
    .heard = heard_scrubbed,
    .play = play,
    .jump = jump,
};
