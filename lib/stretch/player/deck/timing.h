// How long before it is heard a frame must be made, and so how live input is delayed: the window
// and the strides that meet the delay asked for.
#ifndef PV_TIMING_H
#define PV_TIMING_H

#include "dsp/resample.h"
#include "stretch/mode.h"

// Output is made in ticks of this many samples, whatever the host's block size.
enum { PV_TICK = 64 };
// The stream has to be finished this far past the point that is read.
enum { PV_STREAM_MARGIN = PV_RESAMPLE_REACH + 1 };

typedef struct {
    pv_shape shape;
    pv_geometry geometry;
    int latency; // how far behind live input a playhead must stay, down to an octave lower
    int spread;  // the most output over which a frame's steps are spread, before it is needed
} pv_timing;

// A delay that cannot be met is met as nearly as it can be.
pv_timing pv_timing_for(const pv_stretch_settings *settings);

// How long before it is heard a frame is begun, when the stream is read at that ratio.
int pv_timing_notice(const pv_timing *timing, double ratio);

// The longest lead that leaves a frame enough of the tape, at that ratio.
int pv_timing_most_lead(const pv_timing *timing, double ratio);

#endif
