// Which sample of the source is being heard, and which will be.
#ifndef PV_PLAYHEAD_H
#define PV_PLAYHEAD_H

#include "stretch/player/ramp.h"
#include "stretch/player/tape.h"
#include "stretch/timemap.h"

typedef struct {
    double position; // in source samples; laps of a loop are counted on, not folded
    pv_ramp speed;
    int direction; // -1 when the range was given backwards
    bool frozen;
    double source_per_output, source_per_ms; // samples, at speed 1
    bool has_range;                          // live input has one only while it is replayed
    double start, end;
    pv_loop loop;
    const pv_timemap *map;
    double newest; // live: the position of now; otherwise infinity

    // A phase signal replaces the speed, the direction and the map.
    bool synced;
    double sync_rate;

    // Scrubbing replaces all of the above but `position` and `newest`.
    bool scrubbed;
    double scrub_rates[3], scrub_delay;
} pv_playhead;

// Source samples an output sample, at present.
double pv_playhead_rate(const pv_playhead *playhead);

void pv_playhead_advance(pv_playhead *playhead, double samples);

// Moves it by the sum of a speed over some samples, where the speed is what moves it.
void pv_playhead_make_up(pv_playhead *playhead, double distance);

// Moves a scrubbed playhead to where its signal is, `samples` after the last call.
void pv_playhead_scrub(pv_playhead *playhead, double position, double samples);

// The playhead as it will be, or would have been, if no message comes.
pv_playhead pv_playhead_after(const pv_playhead *playhead, double samples);

// The laps of the loop that lie in `position`, negative below it; and the position without them.
double pv_playhead_laps(const pv_playhead *playhead, double position);
double pv_playhead_fold(const pv_playhead *playhead, double position);

// 1 if it is going forwards, or will be at the end of a ramp; otherwise -1.
int pv_playhead_heading(const pv_playhead *playhead);

bool pv_playhead_has_left_range(const pv_playhead *playhead);

#endif
