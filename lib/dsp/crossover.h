// Joins the bass of one signal to the treble of another, by Butterworth filters of fifth order.
// They are the sum and the difference of two all-passes, so the level is even whether or not the
// two signals are related. The frequency may move freely.
#ifndef PV_CROSSOVER_H
#define PV_CROSSOVER_H

#include "dsp/simd.h"

// A zeroed struct is at rest.
typedef struct {
    float first, second[2][2]; // states of the sections, by order
} pv_crossover;

// Writes to `low`; `count` is a multiple of 8. The frequency glides from `from` to `to`, in turns a
// sample under 0.5.
PV_KERNEL_DECLARE(pv_crossover_join, (pv_crossover * crossover, float *low, const float *high,
                                      int count, float from, float to));

#endif
