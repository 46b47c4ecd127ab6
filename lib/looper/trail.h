// Which part of the loop was heard when, over the last few seconds. Times are the numbers of the
// input's samples.
#ifndef PV_TRAIL_H
#define PV_TRAIL_H

#include "dsp/arena.h"
#include "stretch/stretcher.h"

enum { PV_MARK_EVERY = 64, PV_TRAIL_SECONDS = 4 };

// What the performer has asked for.
typedef struct {
    int layer;  // the id of the one to overdub, or 0
    int offset; // samples by which the input comes after the output that it goes with
    float feedback;
} pv_punch;

// Positions are in the loop's samples.
typedef struct {
    pv_punch punch;
    float semitones;
    double position;
    double speed;               // until the next mark; 0 if it stood still or jumped
    int64_t lap_start, lap_end; // the same when it does not loop
} pv_mark;

typedef struct {
    pv_mark *marks;
    int room;
    int64_t newest; // its speed is only the one that was set, so far
} pv_trail;

// `time` is now.
pv_trail pv_trail_create(pv_arena *arena, double rate, int64_t time);
// Call at each multiple of PV_MARK_EVERY, before the player makes that sample.
void pv_trail_mark(pv_trail *trail, const pv_stretcher *player, pv_punch punch);

// The mark at `number` x PV_MARK_EVERY.
static inline pv_mark *pv_trail_at(const pv_trail *trail, int64_t number) {
    return trail->marks + number % trail->room;
}

#endif
