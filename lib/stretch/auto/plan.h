// The sizes that all parts of `mode auto` work to.
#ifndef PV_AUTO_PLAN_H
#define PV_AUTO_PLAN_H

#include "stretch/mode.h"

// Windows are numbered from the shortest, and each is twice the last.
enum { PV_MAIN = 3, PV_MOST_DOUBLINGS = 2, PV_WINDOWS = PV_MAIN + 1 + PV_MOST_DOUBLINGS };
#define PV_MOSTLY 0.5f // a share: where short windows have more, the main one follows their phases
enum { PV_BIN_STEP = 16 }; // counts of bins are multiples, which keeps kernels to whole vectors

typedef struct {
    int channels;
    double rate;
    bool live;
    bool together;        // all channels are one group, whatever they hold
    int size, bins;       // of the main window, which serves the whole spectrum
    int hop, longest_hop; // the shortest, and the longest
    int lead;             // half the span of the output that a frame adds to, at most

    int doublings; // how many windows are longer than the main one
    int low_bins;  // of the main window: the part of the spectrum that they serve
    int factor;    // they run at this fraction of the rate
    int long_size; // the longest, in samples at that rate
    int band_step; // live: of the bands in which the future is predicted
} pv_plan;

pv_plan pv_plan_for(const pv_shape *shape);

// The stride to the next frame, after one at that `speed`.
pv_stride pv_plan_stride(const pv_plan *plan, double pitch, double speed, bool for_voice,
                         int most_lead);

static inline float pv_plan_bin(const pv_plan *plan, double hertz) {
    return (float)(hertz * plan->size / plan->rate);
}

// Unless a frame lies exactly a hop after the last, its phases do not follow on by themselves.
static inline bool pv_slips(const pv_frame *frame) {
    return !frame->first && !frame->fresh && (frame->jumped || frame->advance != frame->hop);
}

#endif
