#include "stretch/player/deck/head_start.h"

#include "dsp/fade.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/player/deck/stream.h"
#include "stretch/player/tape/probe.h"
#include "stretch/transients/reversed_scan.h"

#define LEAST_SECONDS 0.014
#define MOST_SECONDS 0.028
#define SECONDS_A_STEP 0.0015 // of a frame: the more work there is, the longer it is spread
#define FADING_SHARE 0.14
enum { LEAST_TICKS = 3 }; // fewer would spread no work

static bool times_attacks(const pv_mode_lanes *lanes) {
    return lanes->transients || lanes->mode->times_attacks;
}

static bool looks_ahead(const pv_mode_lanes *lanes) {
    return lanes->transients && lanes->transients->look_ahead;
}

pv_head_start pv_head_start_create(pv_arena *arena, const pv_mode_lanes *lanes,
                                   const pv_timing *timing) {
    const double seconds = SECONDS_A_STEP * timing->geometry.steps;
    pv_head_start head = {.channels = timing->shape.channels,
                          .start = timing->geometry.lead,
                          .rate = timing->shape.rate,
                          .seconds = pv_clamp(seconds, LEAST_SECONDS, MOST_SECONDS)};
    if (timing->shape.live || timing->geometry.late)
        return head;
    head.unstretched = pv_unstretched_create(arena, &timing->shape);
    if (times_attacks(lanes) && !looks_ahead(lanes))
        head.scan = pv_attack_scan_create(arena, PV_ONSET_SHARP, head.rate);
    head.longest = head.unstretched.longest - PV_RESAMPLE_REACH;
    for (int c = 0; c < head.channels; c++)
        head.samples[c] = pv_deck_samples_create(arena, head.start + head.longest);
    return head;
}

// With these settings the mode plays all of the sound, and where it was.
static bool sounds_like_the_tape(const pv_mode *mode, const pv_tone *tone) {
    const pv_tone usual = pv_stretch_defaults().tone;
    if (mode->has_mix && pv_tone_is_mixed(tone))
        return false;
    return !mode->resynthesises ||
           (!pv_tone_moves_partials(tone) && tone->npeak >= usual.npeak &&
            tone->range >= usual.range && tone->min_points <= usual.min_points);
}

// The probe tells whether a scan is worth its time. Backwards none is: the probe alone finds
// where a sound stops dead, and a start within its last moment is on it.
static void look_ahead(pv_head_start *head, pv_mode_lanes *lanes, const pv_frame *frame, int reach,
                       pv_attack_ahead *attacks) {
    pv_tape *tape = frame->tape;
    if (tape->reversed) {
        const int distance =
            reach - pv_probe_find_attack(tape, -frame->centre - reach, reach, head->rate);
        const bool is_on_it = distance < PV_LAST_MOMENT_SECONDS * head->rate;
        if (distance > 0)
            *attacks =
                (pv_attack_ahead){distance, distance / (is_on_it ? 1 : frame->speed + PV_TINY)};
    } else if (!pv_probe_rises_again(tape, frame->centre, reach, head->rate)) {
        return;
    } else if (looks_ahead(lanes)) {
        pv_lanes_look_ahead(lanes, frame, reach, attacks);
    } else {
        pv_attack_scan_prepare(&head->scan, frame, 0, 0);
        pv_attack_scan_look_ahead(&head->scan, frame, reach, attacks);
    }
}

// Moves the frame on the tape so that the first attack comes when it is due, or else just after the
// end. Returns the length that ends before the second.
static int fit_to_attacks(pv_head_start *head, pv_mode_lanes *lanes, pv_frame *frame, int length) {
    pv_attack_ahead attacks[2] = {PV_NO_ATTACK_AHEAD, PV_NO_ATTACK_AHEAD};
    look_ahead(head, lanes, frame, (int)(length * pv_clamp(frame->speed, 1, PV_FASTEST_SPEED)),
               attacks);
    // Further back than this, what lies before a range cannot be predicted.
    const double most_back = LEAST_SECONDS * head->rate * frame->pitch;
    const double distance = attacks->distance, due = attacks->due;
    const double longest = due - distance > most_back ? fmin(length, distance + most_back) : length;
    const double shift = due < longest ? distance - due : fmin(distance - longest, 0);
    frame->centre += llround(shift);
    return (int)fmin(longest, fmin(attacks[1].distance - shift, attacks[1].due));
}

bool pv_head_start_begin(pv_head_start *head, pv_mode_lanes *lanes, pv_frame frame, double ratio) {
    // No frame is made before this one, so none may be needed where the stream is first heard.
    const double second = head->rate * frame.pitch;
    const int fade = (int)(FADING_SHARE * head->seconds * second),
              least = frame.lead - frame.hop + fade;
    if (!head->samples[0] || !sounds_like_the_tape(lanes->mode, frame.tone))
        return false;
    const double room = (double)(pv_tape_end(frame.tape) - frame.centre) / 2;
    int length = (int)fmin(pv_clamp(least, head->seconds * second, MOST_SECONDS * second),
                           fmin(head->longest, room));
    if (!frame.settling && length > 0 && times_attacks(lanes))
        length = fit_to_attacks(head, lanes, &frame, length);
    if (length < fmax(LEAST_TICKS * PV_TICK * ratio + fade, least))
        return false;
    float *from_start[PV_MOST_CHANNELS];
    for (int c = 0; c < head->channels; c++)
        from_start[c] = head->samples[c] + head->start;
    frame.stream = from_start;
    pv_unstretched_make(&head->unstretched, &frame, -PV_RESAMPLE_REACH, length);
    head->end = head->start + length;
    head->handover = head->end - fade;
    return true;
}

void pv_head_start_hand_over(pv_head_start *head, float *const *stream) {
    const int first = head->start - PV_RESAMPLE_REACH, fade = head->end - head->handover;
    for (int c = 0; c < head->channels; c++) {
        const float *own = head->samples[c] + head->handover;
        float *made = stream[c] + head->handover;
        pv_copy(stream[c] + first, head->samples[c] + first, head->handover - first);
        for (int i = 0; i < fade; i++)
            made[i] = own[i] + pv_fade((float)i / (float)fade) * (made[i] - own[i]);
    }
    head->handover = head->end = 0;
}
