// Tells when a frame's work would change nothing: the source is silent, or it plays at speed 1 with
// its own phases and colour. Such a frame is copied.
#ifndef PV_AUTO_REST_H
#define PV_AUTO_REST_H

#include "stretch/auto/plan.h"

typedef struct {
    bool rests;      // in this frame
    float unsettled; // turns by which a phase may still be from the source's own
    pv_frame last;
    float *samples;
} pv_rest;

pv_rest pv_rest_create(pv_arena *arena, const pv_plan *plan);

// Call first for each frame. Returns true if the work starts again. `missed` is then the frame
// before, which has to be worked out after all, unheard, so that this one can continue it.
bool pv_rest_follow(pv_rest *rest, const pv_plan *plan, const pv_frame *frame, pv_frame *missed);

#endif
