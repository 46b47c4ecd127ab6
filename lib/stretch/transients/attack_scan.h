// Runs an onset detector along the tape ahead of the frames, and lists the attacks that it finds.
#ifndef PV_ATTACK_SCAN_H
#define PV_ATTACK_SCAN_H

#include "onset/detector.h"
#include "stretch/mode.h"

enum { PV_MOST_PENDING = 16 };
#define PV_INSTANT_SECONDS 0.003 // a playhead this near an attack is on it

typedef struct {
    int64_t pending[PV_MOST_PENDING]; // places on the tape, in order
    int count;

    pv_detector *detector;
    int history, instant;
    double fastest; // a speed: past it, nothing is looked for, as that would cost ever more
    bool scanning;
    bool prepared; // for a first frame
    int64_t origin, scanned;
    int64_t first;    // before it, the detector was still settling
    unsigned edition; // of the tape
} pv_attack_scan;

pv_attack_scan pv_attack_scan_create(pv_arena *arena, pv_onset_method method, double rate);

// Adds the attacks that begin before `until`, as far as the tape is known. After a jump, and at
// speeds where attacks fly by, it empties the list first and returns false.
bool pv_attack_scan_advance(pv_attack_scan *scan, const pv_frame *frame, int64_t until);

// Does that share, from 0 to 1, of what pv_attack_scan_advance will have to do for a first frame.
// A share of 0 undoes it.
void pv_attack_scan_prepare(pv_attack_scan *scan, const pv_frame *frame, int64_t until,
                            double share);

// As a transient handling's `look_ahead`, for attacks that are timed by their starts.
void pv_attack_scan_look_ahead(pv_attack_scan *scan, const pv_frame *frame, int reach,
                               pv_attack_ahead *attacks);

// The first step of a scan: sets `scanning`, and empties the list unless it returns true.
bool pv_attack_scan_follows_on(pv_attack_scan *scan, const pv_frame *frame);

// Takes the first attack off the list, and returns it.
int64_t pv_attack_scan_take(pv_attack_scan *scan);

#endif
