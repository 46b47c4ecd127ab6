#include "stretch/player/deck/head_start.h"

#include "dsp/fade.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/player/tape/probe.h"

#define SECONDS 0.014
#define FADING_SHARE 0.15
#define MOST_EXTENSION 2.0 // times that, for a mode whose frames reach far
enum { LEAST_TICKS = 3 };  // fewer would spread no work

pv_head_start pv_head_start_create(pv_arena *arena, const pv_mode *mode, const pv_timing *timing) {
    pv_head_start head = {.channels = timing->shape.channels,
                          .start = timing->geometry.lead,
                          .rate = timing->shape.rate};
    if (mode->resynthesises || timing->shape.live || timing->geometry.late)
        return head;
    head.unstretched = pv_unstretched_create(arena, &timing->shape);
    head.longest = head.unstretched.longest - PV_RESAMPLE_REACH;
    for (int c = 0; c < head.channels; c++)
        head.samples[c] = PV_TAKE(arena, float, head.start + head.longest);
    return head;
}

static bool is_unmixed(const pv_tone *tone) {
    return tone->mix[PV_SINES] == 1 && tone->mix[PV_NOISE] == 1 && tone->mix[PV_ATTACKS] == 1;
}

// It starts earlier on the tape, so as to end short of an attack that is not due yet. Returns false
// if one is due meanwhile, which only the mode can time.
static bool avoid_attack(const pv_head_start *head, pv_mode_lanes *lanes, pv_frame *frame,
                         int length) {
    const int reach = (int)(length * pv_clamp(frame->speed, 1, PV_FASTEST_SPEED));
    if (lanes->transients && frame->tape->reversed)
        return !pv_probe_has_attack(frame->tape, -frame->centre - reach, reach, head->rate);
    if (!lanes->transients || !pv_probe_rises_again(frame->tape, frame->centre, reach, head->rate))
        return true;
    if (!lanes->transients->clear_way)
        return false;
    const int clear = pv_lanes_clear_way(lanes, frame, reach);
    frame->centre -= pv_max(length - clear, 0);
    return clear >= reach || clear > length * frame->speed;
}

bool pv_head_start_begin(pv_head_start *head, pv_mode_lanes *lanes, pv_frame frame, double ratio) {
    // No frame is made before this one, so none may be needed where the stream is first heard.
    const double usual = SECONDS * head->rate * frame.pitch;
    const double needed = ceil((frame.lead - frame.hop) / (1 - FADING_SHARE));
    const int length = (int)fmin(pv_clamp(needed, usual, MOST_EXTENSION * usual), head->longest);
    const int unfaded = length - (int)(FADING_SHARE * length);
    if (!head->samples[0] || length < LEAST_TICKS * PV_TICK * ratio ||
        frame.lead - frame.hop > unfaded)
        return false;
    if (!is_unmixed(frame.tone) || frame.centre + 2 * (int64_t)length > pv_tape_end(frame.tape))
        return false;
    if (!frame.settling && !avoid_attack(head, lanes, &frame, length))
        return false;
    float *from_start[PV_MOST_CHANNELS];
    for (int c = 0; c < head->channels; c++)
        from_start[c] = head->samples[c] + head->start;
    frame.stream = from_start;
    pv_unstretched_make(&head->unstretched, &frame, -PV_RESAMPLE_REACH, length);
    head->end = head->start + length;
    head->handover = head->start + unfaded;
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
