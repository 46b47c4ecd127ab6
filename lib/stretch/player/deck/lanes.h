// The running copies of a mode and of its transient handling. One lane takes all the channels,
// unless they are to be kept apart: each then has a lane of its own, and is treated as mono.
#ifndef PV_LANES_H
#define PV_LANES_H

#include "stretch/mode.h"

typedef struct pv_lane pv_lane;

typedef struct {
    const pv_mode *mode;
    const pv_transients *transients; // may be NULL
    pv_geometry geometry;            // of them all
    pv_lane *each;
    int count;
} pv_mode_lanes;

// The mode's own, but with the steps of all the lanes.
pv_geometry pv_lanes_measure(const pv_mode *mode, const pv_shape *shape);

pv_mode_lanes pv_lanes_create(pv_arena *arena, const pv_stretch_settings *settings,
                              const pv_shape *shape);

// These stand for the calls of stretch/mode.h, and take a frame of all the channels.
pv_stride pv_lanes_choose_stride(const pv_mode_lanes *lanes, double pitch, bool first,
                                 int most_lead);
void pv_lanes_prepare(pv_mode_lanes *lanes, const pv_frame *frame, double share);
void pv_lanes_look_ahead(pv_mode_lanes *lanes, const pv_frame *frame, int reach,
                         pv_attack_ahead *attacks);

// Steers each lane's frame, keeping its centre from `earliest` on. `frame` becomes that of the lane
// whose attack comes first. The steps then work on those frames.
void pv_lanes_begin(pv_mode_lanes *lanes, pv_frame *frame, int64_t earliest);
void pv_lanes_step(pv_mode_lanes *lanes, int step);

#endif
