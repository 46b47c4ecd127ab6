// The tape as `auto` would play it at speed 1, from one transform at most: see
// player/deck/head_start.h.
#ifndef PV_AUTO_UNSTRETCHED_H
#define PV_AUTO_UNSTRETCHED_H

#include "dsp/fft.h"
#include "stretch/auto/plan.h"
#include "stretch/spectral/colour.h"

// All are the main window's, and are borrowed between frames.
typedef struct {
    pv_fft *fft;
    const float *window;
    pv_colour *colour;
    float *samples, *power;
    const pv_spectrum *spectra; // a channel
} pv_unstretched_tools;

// Further out, the window is too low to divide by.
static inline int pv_unstretched_longest(const pv_plan *plan) {
    return plan->live ? 0 : plan->size * 3 / 4;
}

// As a mode's `unstretched`.
void pv_unstretched(const pv_plan *plan, pv_unstretched_tools tools, const pv_frame *frame,
                    int first, int end);

#endif
