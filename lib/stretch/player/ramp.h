// A value on a straight line to its target.
#ifndef PV_RAMP_H
#define PV_RAMP_H

#include <math.h>

typedef struct {
    double value, target;
    double left; // samples to go
} pv_ramp;

static inline void pv_ramp_to(pv_ramp *ramp, double target, double samples) {
    *ramp = (pv_ramp){samples > 0 ? ramp->value : target, target, samples};
}

// Returns the sum of the value over those samples.
static inline double pv_ramp_advance(pv_ramp *ramp, double samples) {
    if (ramp->left <= 0)
        return samples * ramp->target;
    const double sloping = fmin(samples, ramp->left), from = ramp->value;
    ramp->value += (ramp->target - from) * sloping / ramp->left;
    ramp->left -= sloping;
    if (ramp->left <= 0)
        ramp->value = ramp->target;
    return sloping * (from + ramp->value) / 2 + (samples - sloping) * ramp->target;
}

#endif
