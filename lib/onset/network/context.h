// The network has heard only generated music. In recordings, a listener is readier to mark what
// starts as suddenly as the notes before it, and what falls on their pulse. A flutter in a sound
// that has long been fading is seldom marked. This weighs the network's chances by all three.
#ifndef PV_ONSET_CONTEXT_H
#define PV_ONSET_CONTEXT_H

#include "onset/network/pulse.h"
#include "onset/network/soft.h"

typedef struct {
    pv_pulse pulse;
    float usual;                    // suddenness, of recent onsets
    float suddenness[PV_SOFT_AGES]; // the greatest in the frames since each hop
    float expected[PV_SOFT_AGES];   // what the pulse makes of each hop
    float chances[PV_SOFT_AGES];    // the result
} pv_context;

void pv_context_clear(pv_context *context);

// Takes each frame in turn, after the network has. `lull` is in frames since the last onset.
void pv_context_weigh(pv_context *context, const pv_soft *soft, const pv_cue_frame *frame,
                      float lull);

#endif
