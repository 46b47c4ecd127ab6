// One group of channels in one frame: what most stages of `mode auto` work on.
#ifndef PV_AUTO_JOB_H
#define PV_AUTO_JOB_H

#include "stretch/auto/channels/coherence.h"

typedef struct {
    const pv_frame *frame;
    const pv_groups *groups;
    int head;
    int bins, low_bins; // of the main window: those that are heard, and that long windows serve
    // Of the source, since the last frame. Infinitely many if nothing that was known still holds.
    float seconds;
} pv_job;

#endif
