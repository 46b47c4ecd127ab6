// The phase advance: the rotation that makes each peak region continue the frame before, just where
// the two crossfade.
#ifndef PV_AUTO_ADVANCE_H
#define PV_AUTO_ADVANCE_H

#include "dsp/reframe.h"
#include "stretch/auto/channels/coherence.h"
#include "stretch/spectral/peak_lock.h"

typedef struct {
    int size;
    pv_spectrum now[PV_MOST_CHANNELS];  // to be turned
    pv_spectrum last[PV_MOST_CHANNELS]; // the frame before, with all its turns
    pv_shifter hop;
} pv_advance;

pv_advance *pv_advance_create(pv_arena *arena, int size, int channels);

// Sets the rotation and the fit of a group's regions, for a frame `hop` samples after the last.
void pv_advance_vote(pv_advance *advance, const pv_groups *groups, int head, int hop,
                     pv_lock *lock);

// For the main window. A region that a long window has turned is nearly right already, but a long
// window hears a moving pitch late and blurred. This keeps only the part of the vote that mends
// that. `level` is the choice for each of the first `low_bins` bins.
void pv_advance_temper(const pv_plan *plan, const pv_frame *frame, const float *level, int low_bins,
                       pv_lock *lock);

// Sets a rotation to 1 when the frame starts afresh, and eases it there at speed 1. Returns whether
// it did either.
bool pv_return_to_source(const pv_plan *plan, const pv_frame *frame, pv_spectrum rotation,
                         int bins);

#endif
