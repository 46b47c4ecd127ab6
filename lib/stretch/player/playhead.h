// Which sample of the source is being heard, and which will be.
#ifndef PV_PLAYHEAD_H
#define PV_PLAYHEAD_H

#include "stretch/player/ramp.h"
#include "stretch/timemap.h"

typedef struct {
    double position; // in source samples; laps of a loop are counted on, not folded
    pv_ramp speed;
    int direction; // -1 when the range was given backwards
    bool frozen;
    double source_per_output, source_per_ms; // samples, at speed 1
    double start, end;                       // the range
    bool looping;
    const pv_timemap *map;
    double newest; // live: the position of now; otherwise infinity

    // Scrubbing replaces all of the above but `position` and `newest`.
    bool scrubbed;
    double scrub_rates[3], scrub_delay;
} pv_playhead;

// Source samples an output sample, at present.
double pv_playhead_rate(const pv_playhead *playhead);

void pv_playhead_advance(pv_playhead *playhead, double samples);

// Moves a scrubbed playhead to where its signal is, `samples` after the last call.
void pv_playhead_scrub(pv_playhead *playhead, double position, double samples);

// The playhead as it will be, or would have been, if no message comes.
pv_playhead pv_playhead_after(const pv_playhead *playhead, double samples);

// The position with the laps of a loop taken off.
double pv_playhead_folded(const pv_playhead *playhead);

bool pv_playhead_has_left_range(const pv_playhead *playhead);

#endif
