// Keeps live output from being louder, over time, than its source. Turning, formants and a wrong
// extrapolation can each add a fraction of a dB, which a feedback loop would build on.
#ifndef PV_AUTO_LIMITER_H
#define PV_AUTO_LIMITER_H

#include "stretch/auto/channels/coherence.h"

// For one group.
typedef struct {
    float gain;
    float given, taken; // energy lately, in the stream without that gain, and on the tape
} pv_limiter;

#define PV_LIMITER_AT_REST ((pv_limiter){.gain = 1})

// Call when the group's frame is in the stream. `scratch` holds the main window.
void pv_limiter_follow(pv_limiter *limiter, const pv_plan *plan, const pv_frame *frame,
                       const pv_groups *groups, int head, float *scratch);

#endif
