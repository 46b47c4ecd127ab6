// Analysis and synthesis windows, symmetric about sample size / 2.
#ifndef PV_WINDOW_H
#define PV_WINDOW_H

#include "dsp/arena.h"

// Periodic Hann with a peak of 1; it sums to size / 2.
float *pv_hann_create(pv_arena *arena, int size);
void pv_hann_fill(float *window, int size);

#endif
