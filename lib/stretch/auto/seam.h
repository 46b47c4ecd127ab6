// The main window's own turn, which comes last: it makes each hill continue the frame before, where
// the two cross-fade. A hill that a rung has turned is nearly right already, but a long window
// hears a moving pitch late and blurred, and this puts that right.
#ifndef PV_AUTO_SEAM_H
#define PV_AUTO_SEAM_H

#include "dsp/reframe.h"
#include "stretch/auto/kinship.h"
#include "stretch/auto/lock.h"

typedef struct {
    pv_plan plan;
    pv_spectrum now[PV_MOST_CHANNELS];  // with the rungs' turns in it
    pv_spectrum last[PV_MOST_CHANNELS]; // the frame before, with all its turns
    pv_shifter hop;
} pv_seam;

pv_seam *pv_seam_create(pv_arena *arena, const pv_plan *plan);

// Takes a family's vote in `lock`. `rung` is the choice for each of the first `low_bins` bins.
void pv_seam_vote(pv_seam *seam, const pv_frame *frame, const pv_families *families, int head,
                  const float *rung, int low_bins, pv_lock *lock);

#endif
