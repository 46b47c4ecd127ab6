// Keeps the pulse shape of a single voice. Turning harmonic k by k times one angle is a shift in
// time, which leaves the waveform as it is; harmonics left to themselves drift apart.
#ifndef PV_AUTO_PULSE_H
#define PV_AUTO_PULSE_H

#include "stretch/auto/lock.h"
#include "stretch/auto/plan.h"

typedef struct pv_pulse pv_pulse;

pv_pulse *pv_pulse_create(pv_arena *arena, const pv_plan *plan);

// Returns how surely, 0 to 1, the frame is a voice so low or so fast that its harmonics blur, and
// could be taken for noise.
float pv_pulse_listen(pv_pulse *pulse, const pv_frame *frame, const float *power);

// Draws the hills' rotations towards the time shift that fits their votes best, if it is a voice.
void pv_pulse_align(pv_pulse *pulse, pv_lock *lock);

#endif
