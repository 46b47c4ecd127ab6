// Makes the output a tick at a time, and follows the signals that steer it.
#include "stretch/player/engine.h"

#include "dsp/denormals.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"

#define PITCH_SMOOTHING 0.4 // of the way a tick: a step takes some 5 ms, and has no corner
#define PITCH_ARRIVED 1e-3  // semitones
enum {
    ENDING_FADE = 2 * PV_TICK, // past the range's end, on what the tape predicts there
    LENGTH_CHECK_TICKS = 16,   // asking an array for its length is not free
};

// Call once a tick, with the signal at its first sample. Returns whether the control has a value.
static bool look_at(pv_control *control, const float *signal, int at, float limit) {
    if (!signal)
        control->has_value = false;
    return signal && pv_control_look(control, signal[at], limit);
}

// The last tick was made at the speed of its first sample. What that missed is made up now.
static void follow_speed(pv_stretcher *stretcher, const float *signal, int at) {
    pv_playhead *playhead = &stretcher->playhead;
    pv_control *control = &stretcher->speed_signal;
    if (look_at(control, signal, at, PV_FASTEST_SPEED)) {
        if (stretcher->sounding && control->count)
            pv_playhead_make_up(playhead, control->sum - control->count * playhead->speed.value);
        pv_ramp_to(&playhead->speed, control->value, 0);
    }
    control->sum = control->count = 0;
}

// A signal's mean over the last tick is smooth enough as it is.
static void follow_transposition(pv_stretcher *stretcher, const float *signal, int at) {
    pv_control *control = &stretcher->transpose_signal;
    const bool is_signal = look_at(control, signal, at, PV_MOST_SEMITONES);
    if (is_signal)
        pv_ramp_to(&stretcher->transpose,
                   stretcher->sounding && control->count ? control->sum / control->count
                                                         : control->value,
                   0);
    control->sum = control->count = 0;
    const double gap = stretcher->transpose.value - stretcher->semitones;
    if (gap != 0) {
        stretcher->semitones = stretcher->sounding && !is_signal && fabs(gap) > PITCH_ARRIVED
                                   ? stretcher->semitones + PITCH_SMOOTHING * gap
                                   : stretcher->transpose.value;
        stretcher->pitch = exp2(stretcher->semitones / 12);
    }
    pv_ramp_advance(&stretcher->transpose, PV_TICK);
}

static double buffer_samples(const pv_stretcher *stretcher) {
    return stretcher->settings.buffer_ms * stretcher->playhead.source_per_ms;
}

static void follow_scrub(pv_stretcher *stretcher, float ms) {
    pv_playhead *playhead = &stretcher->playhead;
    const double latest_ms = 1e9;
    if (isfinite(ms)) {
        double position = pv_clamp(ms, -latest_ms, latest_ms) * playhead->source_per_ms;
        if (stretcher->live)
            position = playhead->newest - pv_clamp(position, 0, buffer_samples(stretcher));
        if (!stretcher->sounding)
            playhead->position = position;
        pv_playhead_scrub(playhead, position, PV_TICK);
    }
    if (stretcher->trail)
        stretcher->trail[stretcher->ticks % PV_TRAIL_TICKS] =
            (pv_motion){playhead->position, pv_playhead_rate(playhead)};
}

// The ring is about to overtake the playhead: a held sound is saved, a moving one goes to now.
static void escape_overrun(pv_stretcher *stretcher) {
    pv_playhead *playhead = &stretcher->playhead;
    if (playhead->newest - playhead->position <= buffer_samples(stretcher) + PV_TICK)
        return;
    if (stretcher->transport == PV_PLAYING && pv_playhead_rate(playhead) == 0 &&
        playhead->speed.left <= 0) {
        const int64_t reach = pv_deck_reach(stretcher->deck);
        pv_live_keep(stretcher->live, llround(playhead->position) - reach, 2 * reach);
        return;
    }
    pv_engine_let_go(stretcher);
    playhead->position = playhead->newest;
}

static bool has_ended(pv_stretcher *stretcher) {
    const bool outside = pv_playhead_has_left_range(&stretcher->playhead);
    stretcher->overtime = outside ? stretcher->overtime + PV_TICK : 0;
    return outside && stretcher->overtime > pv_stretcher_lateness(stretcher);
}

static void finish(pv_stretcher *stretcher) {
    stretcher->done = true;
    if (stretcher->live) {
        pv_engine_let_go(stretcher);
        pv_engine_go_live(stretcher);
        stretcher->at_new_start = false;
    } else {
        pv_engine_fade_out(stretcher, ENDING_FADE, false);
        stretcher->transport = PV_STOPPED;
    }
}

static void make_tick(pv_stretcher *stretcher, const pv_stretch_signals *signals, int at) {
    pv_playhead *playhead = &stretcher->playhead;
    const bool playing = stretcher->transport == PV_PLAYING;
    follow_speed(stretcher, signals->speed, at);
    follow_transposition(stretcher, signals->transpose, at);
    if (playhead->scrubbed)
        follow_scrub(stretcher, signals->position[at]);
    if (stretcher->live && !playhead->has_range)
        escape_overrun(stretcher);
    else if (playing && (!stretcher->sounding || stretcher->ticks % LENGTH_CHECK_TICKS == 0))
        pv_engine_update_range(stretcher);
    if (playhead->synced)
        pv_engine_follow_phase(stretcher);
    pv_engine_follow_loop(stretcher);
    if (playing && has_ended(stretcher))
        finish(stretcher);
    stretcher->sounding = stretcher->transport == PV_PLAYING;
    pv_engine_sound(stretcher);

    const double from = playhead->position;
    playhead->frozen = stretcher->settings.freeze || !stretcher->sounding;
    pv_playhead_advance(playhead, PV_TICK);
    playhead->frozen = stretcher->settings.freeze;
    stretcher->tick_rate = (playhead->position - from) / PV_TICK;
    stretcher->ticks++;
}

// Hands out what it can of a tick, from sample `at` of the signals. Returns how much.
static int hand_out(pv_stretcher *stretcher, const pv_stretch_signals *signals, int at, int count) {
    if (stretcher->settings.sync)
        pv_engine_take_phase(stretcher, signals->position[at]);
    if (stretcher->tick_at == 0)
        make_tick(stretcher, signals, at);
    int run = pv_min(count, PV_TICK - stretcher->tick_at);
    if (stretcher->settings.sync)
        run = 1 + pv_phase_take_steady(&stretcher->phase, signals->position + at + 1, run - 1);
    if (signals->speed)
        pv_control_take(&stretcher->speed_signal, signals->speed + at, run, PV_FASTEST_SPEED);
    if (signals->transpose)
        pv_control_take(&stretcher->transpose_signal, signals->transpose + at, run,
                        PV_MOST_SEMITONES);
    if (stretcher->live)
        pv_live_write(stretcher->live, signals->inputs, at, run);
    for (int c = 0; c < stretcher->settings.channels; c++)
        pv_copy(signals->outputs[c] + at, stretcher->tick[c] + stretcher->tick_at, run);
    if (signals->where)
        pv_engine_where(stretcher, signals->where + at, run);
    stretcher->tick_at = (stretcher->tick_at + run) % PV_TICK;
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
    const int bad = PV_BAD_PHASE * stretcher->phase.was_bad +
                    PV_BAD_SPEED * stretcher->speed_signal.was_bad +
                    PV_BAD_TRANSPOSITION * stretcher->transpose_signal.was_bad;
    stretcher->phase.was_bad = false;
    stretcher->speed_signal.was_bad = stretcher->transpose_signal.was_bad = false;
    return bad;
}
