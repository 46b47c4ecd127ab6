// Learns at which intervals onsets have lately followed each other, and so when the next is due.
#ifndef PV_ONSET_PULSE_H
#define PV_ONSET_PULSE_H

enum { PV_PULSE_LAGS = 256 }; // frames: 2.2 s, which is a bar at a moderate tempo

// A zeroed struct has heard nothing.
typedef struct {
    float past[PV_PULSE_LAGS];       // chances of an onset, newest first
    float covariance[PV_PULSE_LAGS]; // of the newest with each of those
    float mean;
} pv_pulse;

// Takes the chance of an onset about each frame in turn.
void pv_pulse_hear(pv_pulse *pulse, float chance);

// How much likelier than usual an onset is, that many frames after the last one that was heard;
// near 1 where there is no pulse. `ahead` is less than 8.
float pv_pulse_expects(const pv_pulse *pulse, int ahead);

#endif
