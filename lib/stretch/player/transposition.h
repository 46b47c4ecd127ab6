// The pitch at which the stream is read: a ramp or a signal, without corners.
#ifndef PV_TRANSPOSITION_H
#define PV_TRANSPOSITION_H

#include "stretch/player/control.h"
#include "stretch/player/ramp.h"

typedef struct {
    pv_ramp asked;           // semitones
    pv_control signal;       // takes its place while there is one
    double semitones, ratio; // smoothed
} pv_transposition;

// Before a tick. `signal` may be NULL. Unless there is a sound, a change is not smoothed.
void pv_transposition_follow(pv_transposition *t, const float *signal, int at, bool sounding);

#endif
