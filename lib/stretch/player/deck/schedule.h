// Spreads the work of frames evenly over ticks, so that no block of audio is much dearer than the
// rest. Call one of these before each tick, which needs the stream `needed` past the read point.
#ifndef PV_SCHEDULE_H
#define PV_SCHEDULE_H

#include "stretch/player/deck/frames.h"
#include "stretch/player/deck/head_start.h"

// Finishes what is needed, and does a fair share of the frame after that.
void pv_schedule_work(pv_frames *frames, const pv_cue *cue, double needed);

// While a head start is heard. Returns true once the stream is finished up to its end.
bool pv_schedule_start(pv_frames *frames, const pv_head_start *head, const pv_cue *cue,
                       double needed);

#endif
