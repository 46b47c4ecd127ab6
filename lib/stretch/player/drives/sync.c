// Keeps the playhead on a phase signal. Frames are placed where the phase will be if its speed
// holds; when it does not, and an attack would be out of time, they are made again.
#include "dsp/numbers.h"
#include "stretch/player/drives/drive.h"
#include "stretch/player/drives/phase_follower.h"

#define LEAST_LEAP_SECONDS 0.00025 // of the source, in one sample: 11 times its own speed
// A smaller leap only corrects the time, as when a [metro] restarts a [phasor~] on each downbeat.
#define LEAST_JUMP_SECONDS 0.002
#define COASTING_SECONDS 0.02
#define OWN_SPEED 1e-4             // this near to 1 is 1, as far as a [phasor~] can tell
#define MOST_LAPSE_SECONDS 0.0005  // by which an attack may be out of time
#define LEAST_FADE_SECONDS 0.00035 // an attack that is nearer cannot be kept back

typedef struct {
    pv_parts parts;
    pv_phase phase;
    unsigned edition; // of the range, in which the phase's wraps are counted
} state;

static void *create(pv_arena *arena, pv_parts parts) {
    parts.playhead->has_range = true;
    parts.playhead->steering = (pv_steering){.is_on = true, .coasts = true};
    pv_fader_set_new_start(parts.fader, true);
    state *s = PV_TAKE(arena, state, 1);
    if (s)
        s->parts = parts;
    return s;
}

static pv_phase *phase_of(state *s) {
    if (s->edition != s->parts.range->edition)
        s->phase.wraps = 0;
    s->edition = s->parts.range->edition;
    return &s->phase;
}

// In source samples; negative when the range was given backwards.
static double turn_length(const pv_playhead *playhead) {
    return playhead->direction * (double)(playhead->loop.end - playhead->loop.start);
}

// The usual fade, or one that is over by `deadline`.
static int fade_before(const state *s, double deadline) {
    const double least = LEAST_FADE_SECONDS * s->parts.settings->rate;
    return (int)fmin(fmax(deadline, least), pv_fader_usual(s->parts.fader));
}

static void jump(state *s) {
    const double made = pv_deck_next_attack(s->parts.deck, s->parts.playhead).made +
                        pv_fader_unheard(s->parts.fader);
    pv_fader_fade_out(s->parts.fader, fade_before(s, made < 0 ? INFINITY : made), true);
    pv_fader_set_new_start(s->parts.fader, true);
}

// A phase that leaps from one standstill to the next is a slider.
static bool glides(const state *s) {
    const double crossfade = pv_fader_usual(s->parts.fader) / s->parts.settings->rate;
    return pv_transport_seconds_since_jump(s->parts.transport) <=
           (s->phase.speed == 0 ? PV_DRAG_SECONDS : crossfade);
}

static void listen(void *opaque, const pv_stretch_signals *signals, int at) {
    state *s = opaque;
    pv_phase *phase = phase_of(s);
    const float sample = signals->position[at];
    const double rate = s->parts.settings->rate;
    const double seconds =
        fmax(fabs(turn_length(s->parts.playhead)), 1) / pv_source_rate(s->parts.settings);
    phase->least_leap = LEAST_LEAP_SECONDS / seconds;
    phase->coasting = (int)(COASTING_SECONDS * rate);
    const double leap = fabs(pv_phase_leap(phase, sample)) * seconds;
    const bool waited_at_start = phase->last == 0 && (double)phase->rest > PV_DRAG_SECONDS * rate;
    const bool lacked_speed = !pv_phase_has_speed(phase);
    pv_phase_take(phase, sample);
    if (lacked_speed && pv_phase_has_speed(phase) &&
        phase->step != 0) { // the first sample was made without
        pv_fader_fade_out(s->parts.fader, 0, true);
        pv_fader_set_new_start(s->parts.fader, true);
    }
    // The downbeat that it waited on has long been played, and is due again.
    const bool sets_out = waited_at_start && leap == 0 && phase->step > 0;
    if (leap < LEAST_JUMP_SECONDS && !sets_out)
        return;
    if (!s->parts.settings->freeze && (sets_out || !glides(s)))
        jump(s);
    if (sets_out) {
        phase->travel = phase->step;
        phase->steps = 1;
    }
    pv_transport_note_jump(s->parts.transport);
    phase->wraps = 0;
    pv_range_skip_laps(s->parts.range);
}

static void keep_attack_in_time(state *s) {
    const double rate = s->parts.settings->rate;
    const pv_attack_timing attack = pv_deck_next_attack(s->parts.deck, s->parts.playhead);
    if (attack.lapse <= MOST_LAPSE_SECONDS * rate || attack.made < LEAST_FADE_SECONDS * rate)
        return;
    const double first = fmin(attack.made, attack.wanted);
    pv_fader_fade_out(s->parts.fader, fade_before(s, first), false);
    pv_fader_set_fade_in(s->parts.fader, (int)pv_clamp(first, 0, pv_fader_usual(s->parts.fader)));
}

static void steer(void *opaque, const pv_stretch_signals *signals, int at) {
    state *s = opaque;
    (void)signals;
    (void)at;
    pv_playhead *playhead = s->parts.playhead;
    pv_phase *phase = phase_of(s);
    const double length = turn_length(playhead);
    pv_phase_measure(phase);
    if (playhead->frozen && s->parts.fader->sounding) {
        pv_range_skip_laps(s->parts.range);
        return;
    }
    const double speed = phase->speed * length / playhead->source_per_output;
    playhead->steering.rate =
        playhead->source_per_output *
        (fabs(speed - 1) < OWN_SPEED ? 1 : pv_clamp(speed, -PV_FASTEST_SPEED, PV_FASTEST_SPEED));
    playhead->position = (double)(length < 0 ? playhead->loop.end - 1 : playhead->loop.start) +
                         (phase->wraps + phase->last) * length;
    if (s->parts.fader->sounding)
        keep_attack_in_time(s);
}

// The first sample has been listened to already.
static int take(void *opaque, const pv_stretch_signals *signals, int at, int count) {
    state *s = opaque;
    const int taken = 1 + pv_phase_take_steady(&s->phase, signals->position + at + 1, count - 1);
    *s->parts.bad_signals |= s->phase.was_bad ? PV_BAD_PHASE : 0;
    s->phase.was_bad = false;
    return taken;
}

static void play(void *opaque, double from, double to) {
    pv_range_set(((state *)opaque)->parts.range, from, to);
}

const pv_drive pv_drive_sync = {
    .runs_by_itself = true,
    .rules = {.always_loops = true},
    .create = create,
    .listen = listen,
    .steer = steer,
    .take = take,
    .play = play,
};
