#include "stretch/player/prelude.h"

#include "dsp/fade.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/player/entry.h"

#define SECONDS 0.014
#define FADING_SHARE 0.15
enum { LEAST_TICKS = 3 }; // fewer would spread no work

pv_prelude pv_prelude_create(pv_arena *arena, const pv_mode *mode, const pv_timing *timing) {
    pv_prelude prelude = {.channels = timing->shape.channels,
                          .start = timing->geometry.lead,
                          .longest = timing->geometry.most_unstretched - PV_RESAMPLE_REACH,
                          .rate = timing->shape.rate};
    for (int c = 0; mode->unstretched && prelude.longest > 0 && c < prelude.channels; c++)
        prelude.samples[c] = PV_TAKE(arena, float, prelude.start + prelude.longest);
    return prelude;
}

static bool is_unmixed(const pv_tone *tone) {
    return tone->mix[PV_SINES] == 1 && tone->mix[PV_NOISE] == 1 && tone->mix[PV_ATTACKS] == 1;
}

// It starts earlier on the tape, so as to end short of an attack that is not due yet. Returns false
// if one is due meanwhile, which only the mode can time.
static bool avoid_attack(const pv_prelude *prelude, pv_mode_lanes *lanes, pv_frame *frame,
                         int length) {
    const int reach = (int)(length * pv_clamp(frame->speed, 1, PV_FASTEST_SPEED));
    if (!lanes->transients ||
        !pv_entry_rises_again(frame->tape, frame->centre, reach, prelude->rate))
        return true;
    if (!lanes->transients->clear_way)
        return false;
    const int clear = pv_lanes_clear_way(lanes, frame, reach);
    frame->centre -= pv_max(length - clear, 0);
    return clear >= reach || clear > length * frame->speed;
}

bool pv_prelude_begin(pv_prelude *prelude, pv_mode_lanes *lanes, pv_frame frame, double ratio) {
    const int length = (int)fmin(SECONDS * prelude->rate * frame.pitch, prelude->longest);
    const int unfaded = length - (int)(FADING_SHARE * length);
    // No frame is made before this one, so none may be needed where the stream is first heard.
    if (!prelude->samples[0] || length < LEAST_TICKS * PV_TICK * ratio ||
        frame.lead - frame.hop > unfaded)
        return false;
    if (frame.tape->reversed || !is_unmixed(frame.tone) ||
        frame.centre + 2 * (int64_t)length > pv_tape_end(frame.tape))
        return false;
    if (!frame.settling && !avoid_attack(prelude, lanes, &frame, length))
        return false;
    float *from_start[PV_MOST_CHANNELS];
    for (int c = 0; c < prelude->channels; c++)
        from_start[c] = prelude->samples[c] + prelude->start;
    frame.stream = from_start;
    pv_lanes_unstretched(lanes, &frame, -PV_RESAMPLE_REACH, length);
    prelude->end = prelude->start + length;
    prelude->handover = prelude->start + unfaded;
    return true;
}

void pv_prelude_hand_over(pv_prelude *prelude, float *const *stream) {
    const int first = prelude->start - PV_RESAMPLE_REACH, fade = prelude->end - prelude->handover;
    for (int c = 0; c < prelude->channels; c++) {
        const float *own = prelude->samples[c] + prelude->handover;
        float *made = stream[c] + prelude->handover;
        pv_copy(stream[c] + first, prelude->samples[c] + first, prelude->handover - first);
        for (int i = 0; i < fade; i++)
            made[i] = own[i] + pv_fade((float)i / (float)fade) * (made[i] - own[i]);
    }
    prelude->handover = prelude->end = 0;
}
