// A signal that stands in for a setting. What is NaN or out of range is held off: the last good
// value stays.
#ifndef PV_CONTROL_H
#define PV_CONTROL_H

#include <math.h>
#include <stdbool.h>

// A zeroed struct has had no signal.
typedef struct {
    bool has_value, was_bad;
    float value;
    double sum; // of the values since the last tick
    int count;
} pv_control;

// The value must lie within `limit` of 0. Returns whether there is one.
static inline bool pv_control_look(pv_control *control, float sample, float limit) {
    const bool is_good = fabsf(sample) <= limit;
    control->value = is_good ? sample : control->value;
    control->has_value |= is_good;
    control->was_bad |= !is_good;
    return control->has_value;
}

// Call once a tick, with the signal, or NULL, at its first sample. Returns whether there is a
// value.
static inline bool pv_control_begin_tick(pv_control *control, const float *signal, int at,
                                         float limit) {
    if (!signal)
        control->has_value = false;
    return signal && pv_control_look(control, signal[at], limit);
}

static inline void pv_control_take(pv_control *control, const float *samples, int count,
                                   float limit) {
    pv_control taking = *control;
    for (int i = 0; i < count; i++) {
        if (pv_control_look(&taking, samples[i], limit)) {
            taking.sum += taking.value;
            taking.count++;
        }
    }
    *control = taking;
}

#endif
