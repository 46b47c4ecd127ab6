// Finds attacks on a reversed tape, where each is a swell that stops dead. A detector cannot hear
// that, so the tape ahead is taken in stretches, and each is played to it the right way round.
#ifndef PV_REVERSED_SCAN_H
#define PV_REVERSED_SCAN_H

#include "stretch/transients/attack_scan.h"

#define PV_LAST_MOMENT_SECONDS 0.012 // before a sound stops dead is kept whole

// A zeroed struct is ready for use.
typedef struct {
    int64_t stops[PV_MOST_PENDING]; // found in the stretch under way, last first
    int count;
    int fed; // samples of that stretch
    int64_t latest;
} pv_reversed_scan;

// As pv_attack_scan_advance; it lists the places `early` samples before each stop.
bool pv_reversed_scan_advance(pv_attack_scan *scan, pv_reversed_scan *reversed,
                              const pv_frame *frame, int64_t until, int early);

// As pv_attack_scan_prepare.
void pv_reversed_scan_prepare(pv_attack_scan *scan, pv_reversed_scan *reversed,
                              const pv_frame *frame, int64_t until, int early, double share);

#endif
