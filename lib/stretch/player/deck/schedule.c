#include "stretch/player/deck/schedule.h"

#include "dsp/numbers.h"

// Of a head start, and of the work of a start: up to the end of the search for attacks, and of the
// first frame, whose first steps are the dearest.
#define SCANNING_SHARE 0.3
#define FIRST_FRAME_SHARE 0.6

void pv_schedule_work(pv_frames *frames, const pv_cue *cue, double needed) {
    const pv_deck_stream *stream = &frames->stream;
    const int steps = frames->timing.geometry.steps;
    for (;;) {
        const double allowed =
            pv_clamp(frames->stride.hop / stream->ratio - PV_TICK, 0, frames->timing.spread);
        const int finished = pv_deck_stream_centre(stream) - frames->stride.lead;
        const double slack = (finished - stream->read - needed) / stream->ratio;
        const int due =
            slack < 0 ? steps : (int)ceil(steps * (allowed - slack) / (allowed + PV_TICK));
        if (due <= frames->next_step)
            return;
        if (frames->next_step == 0)
            pv_frames_begin(frames, cue);
        pv_frames_step_until(frames, due);
        if (due < steps)
            return;
    }
}

// Evenly from the second tick on: first the search for attacks, then the frames.
bool pv_schedule_start(pv_frames *frames, const pv_head_start *head, const pv_cue *cue,
                       double needed) {
    const double read = frames->stream.read;
    const double played = read - frames->start, left = head->handover - read - needed;
    const double share = left > 0 ? played / (played + left) : 1;
    if (share > 0 && !frames->has_frame)
        pv_frames_prepare(frames, cue, share / SCANNING_SHARE);
    if (share > FIRST_FRAME_SHARE) {
        const double to_do = (1 - share) / (1 - FIRST_FRAME_SHARE);
        pv_schedule_work(frames, cue, head->end - read - to_do * (head->end - frames->stride.hop));
    } else if (share > SCANNING_SHARE) {
        const double done = (share - SCANNING_SHARE) / (FIRST_FRAME_SHARE - SCANNING_SHARE);
        if (!frames->has_frame)
            pv_frames_begin(frames, cue);
        pv_frames_step_until(frames, 1 + (int)(done * done * (frames->timing.geometry.steps - 2)));
    }
    return share == 1;
}
