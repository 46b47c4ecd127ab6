// The sharp stage as `auto` uses it: it offers every leap, and the network judges them.
#ifndef PV_ONSET_SHARP_H
#define PV_ONSET_SHARP_H

#include "onset/method.h"

enum { PV_LEAP_CUES = 28 };

#define PV_LEAST_LEAP 0.5f // the score from which a leap is worth judging

// Takes the place of pv_method_sharp.measure, on its state. Returns the score, and from
// PV_LEAST_LEAP up describes the leap in `cues`. A change to those needs new weights.
float pv_sharp_leap(void *state, const pv_moment *moment, float *cues);

#endif
