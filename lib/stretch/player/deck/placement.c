#include "stretch/player/deck/placement.h"

#include "dsp/numbers.h"

static int64_t centre_of(const pv_frame *frame, const pv_frame *last) {
    // On a half sample, rounding could fall either way from one frame to the next.
    const int64_t straight_on = last->centre + frame->hop;
    if (frame->settling && !frame->jumped && fabs(frame->nominal - (double)straight_on) < 0.75)
        return straight_on;
    return llround(frame->opening ? frame->nominal + frame->distance * (1 - frame->speed)
                                  : frame->nominal);
}

pv_frame pv_place_frame(pv_tape *tape, const pv_geometry *geometry, const pv_frame *last,
                        const pv_cue *cue, pv_slot slot) {
    const pv_playhead then = pv_playhead_after(cue->playhead, slot.distance / slot.ratio);
    const double rate = pv_playhead_rate(slot.distance < 0 ? cue->playhead : &then);
    const bool turned = rate != 0 && (rate < 0) != tape->reversed;
    tape->reversed ^= turned;

    // The next frame must not reach back past this one, into what may have been heard.
    const int next_lead = pv_min(slot.after.lead, slot.after.hop + slot.before.lead);
    const int64_t known = tape->reversed ? INT64_MAX : cue->written;
    pv_frame frame = {
        .tape = tape,
        .tone = cue->tone,
        .hop = slot.before.hop,
        .next_hop = slot.after.hop,
        .lead = slot.before.lead,
        .next_lead = next_lead,
        .nominal = tape->reversed ? -then.position : then.position,
        .distance = slot.distance,
        .speed = fabs(rate) / slot.ratio,
        .known = known,
        .latest = known - (geometry->usual_ahead ? next_lead : geometry->ahead),
        .first = slot.first,
        .opening = slot.opening,
        .synced = then.steering.coasts,
        .covered = cue->is_covered,
        .pitch = (float)cue->pitch,
        .top = (float)fmin(1, 1 / slot.ratio),
        .attack = PV_NO_ATTACK,
    };
    // A change of speed moves the forecast too, by up to its whole lead; more than that is a jump.
    const double leeway =
        frame.hop + fmax(frame.speed, last->speed) * (frame.hop + fabs(slot.distance));
    frame.jumped = frame.first || turned || fabs(frame.nominal - last->nominal) > leeway;
    frame.settling = fabs(frame.speed - 1) < 1e-9;
    frame.centre = centre_of(&frame, last);
    return frame;
}
