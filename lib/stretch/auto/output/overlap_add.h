// Crossfades the frames into the stream. Each fade is centred between two frames and shared by
// them, so the weights add up to 1 however the hop changes.
#ifndef PV_AUTO_OVERLAP_ADD_H
#define PV_AUTO_OVERLAP_ADD_H

#include "stretch/auto/plan.h"

typedef struct {
    int size, lead;
    pv_stride before, after;
    const float *window; // the analysis window, which is divided out
    float *weights;
    float unrelated_power; // of frames that have nothing in common, against ones that agree
    float noise_gain;      // that frames of random phase need, to keep their level
} pv_overlap_add;

pv_overlap_add pv_overlap_add_create(pv_arena *arena, const pv_plan *plan, const float *window);

// Call for each frame, before the rest.
void pv_overlap_add_fit(pv_overlap_add *overlap_add, const pv_frame *frame);

// `samples` are from pv_fft_inverse.
void pv_overlap_add_add(const pv_overlap_add *overlap_add, const pv_frame *frame, int channel,
                        const float *samples);

#endif
