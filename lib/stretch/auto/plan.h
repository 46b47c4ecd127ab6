// The sizes that all parts of `mode auto` work to.
#ifndef PV_AUTO_PLAN_H
#define PV_AUTO_PLAN_H

#include "stretch/mode.h"

enum { PV_MOST_DOUBLINGS = 2 };

typedef struct {
    int channels;
    double rate;
    int size, bins; // of the main window, which serves the whole spectrum
    int doublings;  // how many longer windows serve close partials low down
    bool live;      // the longer windows must end where the main one does
    int hop;
    int lead; // half the synthesis window
    // Windows are centred this far past the frame. Phases are then matched half way between two
    // frames, where they cross-fade; matched at the frame, a moving pitch lags and roughens.
    int shift;
} pv_plan;

pv_plan pv_plan_for(const pv_shape *shape);

static inline float pv_plan_bin(const pv_plan *plan, double hertz) {
    return (float)(hertz * plan->size / plan->rate);
}

// The frame lies exactly a hop after the last, so its phases follow on by themselves.
static inline bool pv_follows_on(const pv_plan *plan, const pv_frame *frame) {
    return frame->first || (!frame->jumped && frame->advance == plan->hop);
}

#endif
