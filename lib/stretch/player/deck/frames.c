#include "stretch/player/deck/frames.h"

pv_frames pv_frames_create(pv_arena *arena, const pv_stretch_settings *settings, pv_source source) {
    const pv_timing timing = pv_timing_for(settings);
    pv_frames frames = {
        .timing = timing,
        .tape = pv_tape_create(arena, settings->channels, timing.shape.rate, timing.geometry.ahead),
        .bypass = pv_offset_bypass_create(arena, &timing.shape, &timing.geometry),
        .lanes = pv_lanes_create(arena, settings, &timing.shape),
        .stream = pv_deck_stream_create(arena, &timing),
        .next_attack = PV_NO_NEXT_ATTACK,
    };
    frames.tape.source = source;
    return frames;
}

static pv_stride next_stride(const pv_frames *frames, const pv_cue *cue) {
    const int most_lead = pv_timing_most_lead(&frames->timing, cue->pitch);
    return pv_lanes_choose_stride(&frames->lanes, cue->pitch, !frames->has_frame, most_lead);
}

void pv_frames_restart(pv_frames *frames, const pv_cue *cue, double ratio) {
    const double rate = pv_playhead_rate(cue->playhead);
    pv_deck_stream_restart(&frames->stream, ratio);
    frames->stream.read = frames->start = frames->stream.lead;
    frames->at_start = *cue->playhead;
    frames->has_frame = false;
    frames->next_step = 0;
    frames->stride = next_stride(frames, cue);
    frames->has_copied = !frames->lanes.mode->resynthesises && rate == ratio;
    frames->tape.reversed = rate < 0;
    frames->tape.remade = NULL;
    const double position = cue->playhead->position;
    if (frames->carrier)
        pv_carrier_look(frames->carrier, &frames->tape, llround(rate < 0 ? -position : position));
    pv_frames_prepare(frames, cue, 0);
}

// Transient handling has to see an attack on the first sample coming. Otherwise it will do that the
// frames overlap fully there.
void pv_frames_lead_in(pv_frames *frames) {
    const int hop = frames->stride.hop, lead = frames->stride.lead;
    const int needed = frames->lanes.transients ? lead + PV_RESAMPLE_REACH : lead - hop;
    frames->start += (needed + hop - 1) / hop * hop;
    frames->stream.read = frames->start;
}

pv_frame pv_frames_place(pv_frames *frames, const pv_cue *cue) {
    const int centre = pv_deck_stream_centre(&frames->stream);
    const bool opening = centre <= frames->start && (!frames->has_frame || frames->frame.opening);
    const pv_slot slot = {.before = frames->stride,
                          .after = next_stride(frames, cue),
                          .distance = centre - (opening ? frames->start : frames->stream.read),
                          .ratio = frames->stream.ratio,
                          .first = !frames->has_frame,
                          .opening = opening};
    pv_cue from = *cue;
    from.playhead = opening ? &frames->at_start : cue->playhead;
    pv_frame frame =
        pv_place_frame(&frames->tape, &frames->timing.geometry, &frames->frame, &from, slot);
    frame.stream = frames->at_centre;
    return frame;
}

static bool is_copy(const pv_mode *mode, const pv_frame *frame) {
    return frame->settling && frame->pitch == 1 && frame->tone->formant_shift == 0 &&
           !mode->resynthesises;
}

void pv_frames_prepare(pv_frames *frames, const pv_cue *cue, double share) {
    const pv_frame frame = pv_frames_place(frames, cue);
    pv_offset_bypass_prepare(frames->bypass, &frame,
                             is_copy(frames->lanes.mode, &frame) ? 0 : share);
    pv_lanes_prepare(&frames->lanes, &frame, share);
}

static void carry_offset(pv_frames *frames, const pv_frame *frame) {
    const pv_mode *mode = frames->lanes.mode;
    pv_offset_bypass_carry(frames->bypass, frame, is_copy(mode, frame),
                           mode->has_mix ? (float)frame->tone->mix[PV_SINES] : 1);
}

void pv_frames_begin(pv_frames *frames, const pv_cue *cue) {
    pv_tape *tape = &frames->tape;
    pv_deck_stream_make_room(&frames->stream, frames->stride.hop, frames->at_centre);
    pv_frame frame = pv_frames_place(frames, cue);
    tape->stretched = !frame.settling || frames->lanes.mode->resynthesises;
    if (frame.first) // what was predicted for a head start knew of no offset
        pv_tape_forget_margins(tape);
    if (frames->carrier)
        pv_carrier_follow(frames->carrier, &frame, cue->playhead->folded);
    carry_offset(frames, &frame);
    // Never read live input that is yet to come.
    const bool runs_from_now = tape->reversed && cue->written != INT64_MAX;
    pv_lanes_begin(&frames->lanes, &frame,
                   runs_from_now ? frames->timing.geometry.behind - cue->written + 1 : INT64_MIN);
    frames->has_copied &= frame.settling && frame.advance == frame.hop;
    pv_next_attack_follow(&frames->next_attack, &frame);
    frames->frame = frame;
    frames->has_frame = true;
}

void pv_frames_step_until(pv_frames *frames, int due) {
    while (frames->next_step < due)
        pv_lanes_step(&frames->lanes, frames->next_step++);
    if (due < frames->timing.geometry.steps)
        return;
    frames->next_step = 0;
    frames->stride = (pv_stride){frames->frame.next_hop, frames->frame.next_lead};
    frames->stream.ready += frames->stride.hop;
}

double pv_frames_distance(const pv_frames *frames, bool finished) {
    const int back = finished || !frames->next_step ? frames->stride.hop : 0;
    return pv_deck_stream_centre(&frames->stream) - back - frames->stream.read;
}
