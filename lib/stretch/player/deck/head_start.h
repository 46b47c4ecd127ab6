// A start takes as much work as 50 ms of playing, or more. So its first 14 to 28 ms are the tape
// itself, unstretched, and the mode makes its first frames meanwhile. They carry on the tape's
// phases, and are faded to.
#ifndef PV_HEAD_START_H
#define PV_HEAD_START_H

#include "stretch/player/deck/lanes.h"
#include "stretch/player/deck/timing.h"
#include "stretch/player/deck/unstretched.h"
#include "stretch/transients/attack_scan.h"

// Its samples are numbered as the stream's, in which playing starts at the geometry's `lead`.
typedef struct {
    float *samples[PV_MOST_CHANNELS];
    pv_unstretched unstretched;
    pv_attack_scan scan; // if the lanes time attacks, and cannot look ahead
    int channels, start, longest;
    double rate, seconds;
    int handover, end; // of the fade to the stream; `end` is 0 unless it is under way
} pv_head_start;

// Takes no memory for live input, nor for a mode whose sound comes late.
pv_head_start pv_head_start_create(pv_arena *arena, const pv_mode_lanes *lanes,
                                   const pv_timing *timing);

// For the frame that is centred where playing starts, and a stream that is read at `ratio`. Returns
// false, and makes none, if it could not stand in for the mode.
bool pv_head_start_begin(pv_head_start *head, pv_mode_lanes *lanes, pv_frame frame, double ratio);

// Puts it in front of the stream, which must be finished up to `end`. It is then over.
void pv_head_start_hand_over(pv_head_start *head, float *const *stream);

#endif
