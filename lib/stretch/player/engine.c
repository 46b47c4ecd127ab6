// Runs the parts, a tick at a time, and hands the ticks out in blocks of any size.
#include "stretch/player/engine.h"

#include "dsp/denormals.h"
#include "dsp/numbers.h"

// The last tick was made at the speed of its first sample. What that missed is made up now.
static void follow_speed(pv_stretcher *s, const float *signal, int at) {
    pv_control *control = &s->speed_signal;
    if (pv_control_begin_tick(control, signal, at, PV_FASTEST_SPEED)) {
        if (s->fader.sounding && control->count)
            pv_playhead_make_up(&s->playhead,
                                control->sum - control->count * s->playhead.speed.value);
        pv_ramp_to(&s->playhead.speed, control->value, 0);
    }
    control->sum = control->count = 0;
}

static void make_tick(pv_stretcher *s, const pv_stretch_signals *signals, int at) {
    const bool plays = pv_transport_plays(&s->transport);
    follow_speed(s, signals->speed, at);
    pv_transposition_follow(&s->transposition, signals->transpose, at, s->fader.sounding);
    if (plays)
        pv_range_keep_up(&s->range);
    if (s->drive->steer)
        s->drive->steer(s->drive_state, signals, at);
    pv_range_follow_loop(&s->range);
    if (plays && pv_transport_finish(&s->transport, pv_stretcher_lateness(s)) &&
        s->drive->runs_by_itself)
        pv_range_clear(&s->range);
    pv_transport_tick(&s->transport);
}

static double heard_at(const pv_stretcher *s, int into_tick) {
    if (s->drive->heard)
        return s->drive->heard(s->drive_state, into_tick);
    const int unheard = PV_TICK - into_tick;
    return pv_range_ms(&s->range, s->playhead.position - s->fader.tick_rate * unheard, unheard);
}

// Hands out what it can of a tick, from sample `at` of the signals. Returns how much.
static int hand_out(pv_stretcher *s, const pv_stretch_signals *signals, int at, int count) {
    if (s->drive->listen)
        s->drive->listen(s->drive_state, signals, at);
    if (s->fader.tick_at == 0)
        make_tick(s, signals, at);
    int run = pv_min(count, PV_TICK - s->fader.tick_at);
    if (s->drive->take)
        run = s->drive->take(s->drive_state, signals, at, run);
    if (signals->speed)
        pv_control_take(&s->speed_signal, signals->speed + at, run, PV_FASTEST_SPEED);
    if (signals->transpose)
        pv_control_take(&s->transposition.signal, signals->transpose + at, run, PV_MOST_SEMITONES);
    for (int i = 0; signals->where && i < run; i++)
        signals->where[at + i] = (float)heard_at(s, s->fader.tick_at + i);
    pv_fader_hand_out(&s->fader, signals->outputs, at, run);
    return run;
}

void pv_stretcher_run(pv_stretcher *stretcher, const pv_stretch_signals *signals, int count) {
    const pv_float_mode host_mode = pv_flush_denormals();
    for (int done = 0; done < count;)
        done += hand_out(stretcher, signals, done, count - done);
    pv_float_mode_set(host_mode);
}

void pv_stretcher_process(pv_stretcher *stretcher, const float *const *inputs, const float *scrub,
                          float *const *outputs, int count) {
    const pv_stretch_signals signals = {.inputs = inputs, .position = scrub, .outputs = outputs};
    pv_stretcher_run(stretcher, &signals, count);
}

int pv_stretcher_take_bad_signals(pv_stretcher *stretcher) {
    pv_control *speed = &stretcher->speed_signal, *transposition = &stretcher->transposition.signal;
    const int bad = stretcher->bad_signals + PV_BAD_SPEED * speed->was_bad +
                    PV_BAD_TRANSPOSITION * transposition->was_bad;
    stretcher->bad_signals = 0;
    speed->was_bad = transposition->was_bad = false;
    return bad;
}
