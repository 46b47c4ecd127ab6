// Keeps the playhead on a phase signal. Frames are placed where the phase will be if its speed
// holds; when it does not, and an attack would be out of time, they are made again.
#include "stretch/player/engine.h"

#include "dsp/numbers.h"

#define LEAST_LEAP_SECONDS 0.00025 // of the source, in one sample: 11 times its own speed
// A smaller leap only corrects the time, as when a [metro] restarts a [phasor~] on each downbeat.
#define LEAST_JUMP_SECONDS 0.002
#define COASTING_SECONDS 0.02
#define OWN_SPEED 1e-4             // this near to 1 is 1, as far as a [phasor~] can tell
#define MOST_LAPSE_SECONDS 0.0005  // by which an attack may be out of time
#define LEAST_FADE_SECONDS 0.00035 // an attack that is nearer cannot be kept back

// In source samples; negative when the range was given backwards.
static double turn_length(const pv_playhead *playhead) {
    return playhead->direction * (double)(playhead->loop.end - playhead->loop.start);
}

// The usual fade, or one that is over by `deadline`.
static int fade_before(const pv_stretcher *stretcher, double deadline) {
    const double least = LEAST_FADE_SECONDS * stretcher->settings.rate;
    return (int)fmin(fmax(deadline, least), stretcher->usual_fade);
}

static void jump(pv_stretcher *stretcher) {
    const double made = pv_deck_next_attack(stretcher->deck, &stretcher->playhead).made +
                        pv_engine_unheard(stretcher);
    pv_engine_fade_out(stretcher, fade_before(stretcher, made < 0 ? INFINITY : made), true);
    stretcher->at_new_start = true;
}

// A phase that leaps from one standstill to the next is a slider.
static bool glides(const pv_stretcher *stretcher) {
    const double crossfade = stretcher->usual_fade / stretcher->settings.rate;
    return pv_engine_seconds_since_jump(stretcher) <=
           (stretcher->phase.speed == 0 ? PV_DRAG_SECONDS : crossfade);
}

void pv_engine_take_phase(pv_stretcher *stretcher, float sample) {
    pv_phase *phase = &stretcher->phase;
    const double rate = stretcher->settings.rate;
    const double seconds =
        fmax(fabs(turn_length(&stretcher->playhead)), 1) / pv_source_rate(&stretcher->settings);
    phase->least_leap = LEAST_LEAP_SECONDS / seconds;
    phase->coasting = (int)(COASTING_SECONDS * rate);
    const double leap = fabs(pv_phase_leap(phase, sample)) * seconds;
    const bool waited_at_start = phase->last == 0 && (double)phase->rest > PV_DRAG_SECONDS * rate;
    const bool lacked_speed = !pv_phase_has_speed(phase);
    pv_phase_take(phase, sample);
    if (lacked_speed && pv_phase_has_speed(phase) &&
        phase->step != 0) { // the first sample was made without
        pv_engine_fade_out(stretcher, 0, true);
        stretcher->at_new_start = true;
    }
    // The downbeat that it waited on has long been played, and is due again.
    const bool sets_out = waited_at_start && leap == 0 && phase->step > 0;
    if (leap < LEAST_JUMP_SECONDS && !sets_out)
        return;
    if (!stretcher->settings.freeze && (sets_out || !glides(stretcher)))
        jump(stretcher);
    if (sets_out) {
        phase->travel = phase->step;
        phase->steps = 1;
    }
    stretcher->last_jump_tick = stretcher->ticks;
    phase->wraps = 0;
    stretcher->lap = NAN;
}

static void keep_attack_in_time(pv_stretcher *stretcher) {
    const double rate = stretcher->settings.rate;
    const pv_attack_timing attack = pv_deck_next_attack(stretcher->deck, &stretcher->playhead);
    if (attack.lapse <= MOST_LAPSE_SECONDS * rate || attack.made < LEAST_FADE_SECONDS * rate)
        return;
    const double first = fmin(attack.made, attack.wanted);
    pv_engine_fade_out(stretcher, fade_before(stretcher, first), false);
    stretcher->fade_in = (int)pv_clamp(first, 0, stretcher->usual_fade);
}

void pv_engine_follow_phase(pv_stretcher *stretcher) {
    pv_playhead *playhead = &stretcher->playhead;
    pv_phase *phase = &stretcher->phase;
    const double length = turn_length(playhead);
    pv_phase_measure(phase);
    if (playhead->frozen && stretcher->sounding) {
        stretcher->lap = NAN;
        return;
    }
    const double speed = phase->speed * length / playhead->source_per_output;
    playhead->sync_rate =
        playhead->source_per_output *
        (fabs(speed - 1) < OWN_SPEED ? 1 : pv_clamp(speed, -PV_FASTEST_SPEED, PV_FASTEST_SPEED));
    playhead->position = (double)(length < 0 ? playhead->loop.end - 1 : playhead->loop.start) +
                         (phase->wraps + phase->last) * length;
    if (stretcher->sounding)
        keep_attack_in_time(stretcher);
}
