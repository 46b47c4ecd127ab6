// Follows a phase signal from sample to sample: tells wraps from leaps, and measures its speed.
#ifndef PV_PHASE_H
#define PV_PHASE_H

#include <stdbool.h>
#include <stdint.h>

// All in turns, and samples.
typedef struct {
    double least_leap; // a step that is this much off the ones before it is no change of speed
    int coasting;      // for this long, the phase is taken to go on through bad samples

    double last;   // from 0 to 1
    double wraps;  // since the last leap that was a jump
    double step;   // to `last`
    double speed;  // as of the last pv_phase_measure
    int64_t rest;  // for which it has stood still
    double travel; // since that, without leaps,
    int steps;     // in so many
    int agreeing;  // measures that `speed` is the mean of
    int bad;       // samples in a row
    bool started, was_bad;
} pv_phase;

static inline bool pv_phase_has_speed(const pv_phase *phase) {
    return phase->agreeing || phase->steps;
}

// How far a sample lies from where the phase was going, the short way round; 0 if it follows on.
double pv_phase_leap(const pv_phase *phase, float sample);

void pv_phase_take(pv_phase *phase, float sample);

// Takes samples for as long as they follow on at a known speed, and do not end a rest. Returns how
// many.
int pv_phase_take_steady(pv_phase *phase, const float *samples, int count);

// Brings `speed` up to date.
void pv_phase_measure(pv_phase *phase);

#endif
