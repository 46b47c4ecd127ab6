// Keeps live output from being louder, over time, than its source. Turning, formants and a wrong
// forecast can each add a fraction of a dB, which a feedback loop would build on.
#ifndef PV_AUTO_GOVERNOR_H
#define PV_AUTO_GOVERNOR_H

#include "stretch/auto/kinship.h"

// For one family.
typedef struct {
    float gain;
    float given, taken; // energy lately, in the stream without that gain, and on the tape
} pv_governor;

#define PV_GOVERNOR_AT_REST ((pv_governor){.gain = 1})

// Call when the family's frame is in the stream. `scratch` holds the main window.
void pv_governor_follow(pv_governor *governor, const pv_plan *plan, const pv_frame *frame,
                        const pv_families *families, int head, float *scratch);

#endif
