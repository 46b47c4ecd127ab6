// Which sample of the source is being heard, and which will be.
#ifndef PV_PLAYHEAD_H
#define PV_PLAYHEAD_H

#include "stretch/player/ramp.h"
#include "stretch/player/tape/tape.h"
#include "stretch/timemap.h"

// A signal may steer the playhead, in place of its speed, its direction and its map.
typedef struct {
    bool is_on;
    bool coasts;  // it goes on at that rate; otherwise it stays where it is put
    double rate;  // as for pv_playhead_rate
    double delay; // output samples by which the sound follows the signal
} pv_steering;

typedef struct {
    double position; // in source samples; laps of a loop are counted on, not folded
    pv_ramp speed;
    int direction; // -1 when the range was given backwards
    bool frozen;
    double source_per_output, source_per_ms; // samples, at speed 1
    bool has_range;                          // live input has one only while it is replayed
    double start, end;
    pv_loop loop;
    int64_t folded; // samples of laps that have been taken out of `position`, as loops changed
    const pv_timemap *map;
    double newest; // live: the position of now; otherwise infinity
    pv_steering steering;
} pv_playhead;

// It follows live input, of which the future is not there yet.
static inline bool pv_playhead_trails_input(const pv_playhead *playhead) {
    return !playhead->has_range && isfinite(playhead->newest);
}

// Source samples an output sample, at present.
double pv_playhead_rate(const pv_playhead *playhead);

void pv_playhead_advance(pv_playhead *playhead, double samples);

// Moves it by the sum of a speed over some samples, where the speed is what moves it.
void pv_playhead_make_up(pv_playhead *playhead, double distance);

// The playhead as it will be, or would have been, if no message comes.
pv_playhead pv_playhead_after(const pv_playhead *playhead, double samples);

// The laps of the loop that lie in `position`, negative below it; and the position without them.
double pv_playhead_laps(const pv_playhead *playhead, double position);
double pv_playhead_fold(const pv_playhead *playhead, double position);

// 1 if it is going forwards, or will be at the end of a ramp; otherwise -1.
int pv_playhead_heading(const pv_playhead *playhead);

bool pv_playhead_has_left_range(const pv_playhead *playhead);

#endif
