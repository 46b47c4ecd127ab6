#include "stretch/player/deck/schedule.h"

#include "dsp/numbers.h"

// What the parts of a start cost, in ordinary frames.
#define SURVEY_COST 0.7        // of the offset
#define SCAN_COST 1.2          // for attacks
#define REVERSED_SCAN_COST 3.5 // which hears the tape twice
#define FIRST_FRAME_COST 2.0   // its first steps are the dearest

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

static double cost_of_looking_ahead(const pv_frames *frames) {
    const pv_transients *transients = frames->lanes.transients;
    const double scan = frames->tape.reversed ? REVERSED_SCAN_COST : SCAN_COST;
    return SURVEY_COST + (transients && transients->prepare ? scan : 0);
}

// Evenly from the second tick on: the looking ahead, the first frame, and then the others.
bool pv_schedule_start(pv_frames *frames, const pv_head_start *head, const pv_cue *cue,
                       double needed) {
    const double read = frames->stream.read;
    const double played = read - frames->start, left = head->handover - read - needed;
    const double share = left > 0 ? played / (played + left) : 1;
    const double looking = cost_of_looking_ahead(frames);
    const double others = (double)head->end / frames->stride.hop;
    const double due = share * (looking + FIRST_FRAME_COST + others);
    const double of_first = (due - looking) / FIRST_FRAME_COST;
    if (share > 0 && !frames->has_frame)
        pv_frames_prepare(frames, cue, due / looking);
    if (of_first > 1) {
        const double to_do = (1 - share) * (looking + FIRST_FRAME_COST + others) / others;
        pv_schedule_work(frames, cue, (1 - to_do) * head->end - read);
    } else if (of_first > 0 && (!frames->has_frame || frames->next_step)) { // or it was hastened
        if (!frames->has_frame)
            pv_frames_begin(frames, cue);
        pv_frames_step_until(frames,
                             1 + (int)(of_first * of_first * (frames->timing.geometry.steps - 2)));
    }
    return share == 1;
}
