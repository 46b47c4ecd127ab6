// Finds attacks on a reversed tape, where each is a swell that stops dead. A detector cannot hear
// that, so the tape ahead is taken in stretches, and each is played to it the right way round.
#ifndef PV_REVERSED_LOOKOUT_H
#define PV_REVERSED_LOOKOUT_H

#include "stretch/transients/lookout.h"

// A zeroed struct is ready for use.
typedef struct {
    int64_t stops[PV_MOST_PENDING]; // found in the stretch under way, last first
    int count;
    int fed; // samples of that stretch
    int64_t latest;
} pv_reversed_lookout;

// As pv_lookout_scan; it lists the places `early` samples before each stop.
bool pv_lookout_scan_reversed(pv_lookout *lookout, pv_reversed_lookout *reversed,
                              const pv_frame *frame, int64_t until, int early);

#endif
