// The main window's own turn, which comes last: it makes each region continue the frame before,
// where the two cross-fade. A region that a long window has turned is nearly right already, but a
// long window hears a moving pitch late and blurred, and this puts that right.
#ifndef PV_AUTO_ADVANCE_H
#define PV_AUTO_ADVANCE_H

#include "dsp/reframe.h"
#include "stretch/auto/channels/coherence.h"
#include "stretch/auto/phase/peak_lock.h"

typedef struct {
    pv_plan plan;
    pv_spectrum now[PV_MOST_CHANNELS];  // with the long windows' turns in it
    pv_spectrum last[PV_MOST_CHANNELS]; // the frame before, with all its turns
    pv_shifter hop;
} pv_advance;

pv_advance *pv_advance_create(pv_arena *arena, const pv_plan *plan);

// Takes a group's vote in `lock`. `long window` is the choice for each of the first `low_bins`
// bins.
void pv_advance_vote(pv_advance *advance, const pv_frame *frame, const pv_groups *groups, int head,
                     const float *level, int low_bins, pv_lock *lock);

#endif
