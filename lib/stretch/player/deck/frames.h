// Has a mode make one frame after another, from the tape into the stream. When is up to the caller.
#ifndef PV_FRAMES_H
#define PV_FRAMES_H

#include "stretch/player/deck/lanes.h"
#include "stretch/player/deck/next_attack.h"
#include "stretch/player/deck/offset_bypass.h"
#include "stretch/player/deck/placement.h"
#include "stretch/player/deck/stream.h"
#include "stretch/player/tape/carrier.h"

typedef struct {
    pv_timing timing;
    pv_tape tape;
    pv_carrier *carrier; // NULL until there may be loops
    pv_offset_bypass *bypass;
    pv_mode_lanes lanes;
    pv_deck_stream stream;

    pv_frame frame; // the last that was begun
    bool has_frame;
    float *at_centre[PV_MOST_CHANNELS];
    int next_step;    // 0 between frames
    pv_stride stride; // to the frame that is under way, or else to the next

    pv_playhead at_start;
    int start;       // in the stream: where that is heard
    bool has_copied; // all frames since then were the tape, unstretched
    pv_next_attack next_attack;
} pv_frames;

pv_frames pv_frames_create(pv_arena *arena, const pv_stretch_settings *settings, pv_source source);

// Starts afresh at the cue, which the first frame is centred on.
void pv_frames_restart(pv_frames *frames, const pv_cue *cue, double ratio);
// After that: moves the cue later in the stream, so that the first sample has all its overlaps.
void pv_frames_lead_in(pv_frames *frames);

// The frame that would be begun now.
pv_frame pv_frames_place(pv_frames *frames, const pv_cue *cue);
// Does a share, from 0 to 1, of the looking ahead that a first frame needs: for attacks, and
// for an offset.
void pv_frames_prepare(pv_frames *frames, const pv_cue *cue, double share);

void pv_frames_begin(pv_frames *frames, const pv_cue *cue);
// Does the steps before number `due`. After the last step, the frame is over.
void pv_frames_step_until(pv_frames *frames, int due);

// In the stream, from the read point to the centre of the last frame that was begun, or finished.
double pv_frames_distance(const pv_frames *frames, bool finished);

#endif
