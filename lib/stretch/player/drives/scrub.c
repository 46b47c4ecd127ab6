// Arrays under a position signal. Its future is unknown, so the sound runs late rather than
// overshoot.
#include "stretch/player/drives/drive.h"
#include "stretch/player/drives/scrubber.h"

enum { TRAIL_TICKS = 1024 }; // more than the largest window's notice

typedef struct {
    double position, rate;
} motion;

typedef struct {
    pv_parts parts;
    pv_scrubber scrubber;
    motion trail[TRAIL_TICKS]; // of the playhead, by ticks
} state;

static void *create(pv_arena *arena, pv_parts parts) {
    parts.playhead->steering.is_on = true;
    state *s = PV_TAKE(arena, state, 1);
    if (s)
        s->parts = parts;
    return s;
}

static void adapt(void *opaque) {
    const pv_parts *parts = &((state *)opaque)->parts;
    parts->playhead->steering.delay = pv_deck_notice(parts->deck);
}

static void steer(void *opaque, const pv_stretch_signals *signals, int at) {
    state *s = opaque;
    pv_playhead *playhead = s->parts.playhead;
    if (isfinite(signals->position[at]))
        pv_scrub(&s->scrubber, playhead, pv_scrub_samples(playhead, signals->position[at]),
                 s->parts.fader->sounding);
    s->trail[s->parts.transport->ticks % TRAIL_TICKS] =
        (motion){playhead->position, pv_playhead_rate(playhead)};
}

static double heard(const void *opaque, int into_tick) {
    const state *s = opaque;
    const int64_t ticks = s->parts.transport->ticks;
    const double since = into_tick - s->parts.playhead->steering.delay;
    const int back = (int)fmin(ceil(-since / PV_TICK), fmin((double)ticks, TRAIL_TICKS) - 1);
    const motion then = s->trail[(ticks - 1 - back) % TRAIL_TICKS];
    return pv_range_ms(s->parts.range, then.position + then.rate * fmax(since + back * PV_TICK, 0),
                       PV_TICK);
}

static void jump(void *opaque, double ms) {
    pv_range_jump(((state *)opaque)->parts.range, ms);
}

const pv_drive pv_drive_scrub = {
    .runs_by_itself = true,
    .create = create,
    .adapt = adapt,
    .steer = steer,
    .heard = heard,
    .jump = jump,
};
