// Keeps track of the next attack to be heard, and of the time that frames have been placed for.
#ifndef PV_NEXT_ATTACK_H
#define PV_NEXT_ATTACK_H

#include "stretch/mode.h"
#include "stretch/player/playhead.h"

// In stream samples from the last frame's centre.
typedef struct {
    int64_t place;  // on the tape
    double made;    // infinite until a frame holds it
    double planned; // by the playhead; it stays as it was once that is so
    int horizon;    // as far as that frame reaches
} pv_next_attack;

#define PV_NO_NEXT_ATTACK ((pv_next_attack){PV_NO_ATTACK, INFINITY, INFINITY, 0})

void pv_next_attack_follow(pv_next_attack *next, const pv_frame *frame);

// In output samples; infinite where there is no such time.
typedef struct {
    double made;   // when it will sound, if frames have got to it
    double wanted; // when the playhead will reach it
    double lapse;  // how far that has moved, if it is too late for frames to follow; otherwise 0
} pv_attack_timing;

// The last frame's centre is `distance` ahead in the stream, which is read at `ratio`.
pv_attack_timing pv_next_attack_timing(const pv_next_attack *next, const pv_playhead *playhead,
                                       double distance, double ratio);

#endif
