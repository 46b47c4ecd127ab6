// Puts a frame on the tape: where the playhead will be when the frame's centre is heard.
#ifndef PV_PLACEMENT_H
#define PV_PLACEMENT_H

#include "stretch/mode.h"
#include "stretch/player/playhead.h"

// What a tick is made from.
typedef struct {
    const pv_playhead *playhead; // at the tick's first sample
    const pv_tone *tone;
    double pitch;    // transposition, as a ratio
    int64_t written; // the source ends here for now, as live input does; otherwise INT64_MAX
    bool is_hurried; // playing may begin with a head start
    bool is_covered; // grains are heard in place of the mode; the deck sets this
} pv_cue;

// A frame's place in the stream.
typedef struct {
    pv_stride before, after;
    double distance; // from the sample that the cue is for
    double ratio;    // at which the stream is read
    bool first, opening;
} pv_slot;

// Turns the tape round if the playhead has turned. The frame's `stream` is left to the caller.
pv_frame pv_place_frame(pv_tape *tape, const pv_geometry *geometry, const pv_frame *last,
                        const pv_cue *cue, pv_slot slot);

#endif
