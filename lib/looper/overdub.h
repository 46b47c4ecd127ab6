// Adds the input to the loop, at the place that was heard when it was played.
//
// A stretcher of its own undoes the speed and the transposition that the loop was playing at. So an
// overdub comes round as it was played, and follows later changes like the rest. That stretcher has
// to look ahead in the input, so it works a fraction of a second behind.
#ifndef PV_OVERDUB_H
#define PV_OVERDUB_H

#include "looper/layers.h"
#include "looper/trail.h"

// Outside these the inverse stretch is too dear, and nothing is recorded.
#define PV_SLOWEST_OVERDUB 0.0625
#define PV_FASTEST_OVERDUB 8.0

// A take lasts while the playhead runs on one way, with no jump. It fades in just before that, and
// out just after, so what is played on a punch stays whole.
typedef struct {
    bool is_on;
    pv_mark first;
    pv_mark latest; // that it has followed
    int64_t place;  // the loop's next sample
    double time;    // when that was heard
    int done, left; // samples so far, up to the fade's length; and to go, or -1 before its end
} pv_take;

typedef struct {
    pv_stretcher *inverse;
    pv_stretch_settings settings; // its rate is the loop's, and its source's is the input's
    int64_t next_mark;            // at which to look for a take, or that the take has reached
    pv_take take, interrupted;    // the second waits for the playhead to pass
    float *tick[PV_MOST_CHANNELS];
    // The latest changes to the loop, oldest first, which are made little by little.
    int64_t *places;
    float *changes[PV_MOST_CHANNELS];
    bool has_changed_end;
} pv_overdub;

// False when memory is short. The reel must not move.
bool pv_overdub_create(pv_overdub *overdub, pv_arena *arena, pv_reel *input, double rate);
void pv_overdub_destroy(pv_overdub *overdub);
// For the loop's rate, and what else it is played with. It may allocate, and fail.
bool pv_overdub_configure(pv_overdub *overdub, const pv_stretch_settings *player);

// Drops what it has yet to write, and goes on from the newest mark.
void pv_overdub_restart(pv_overdub *overdub, const pv_trail *trail);
// Call after each mark. Returns whether it has changed the sound at an end of the loop.
bool pv_overdub_work(pv_overdub *overdub, const pv_trail *trail, pv_layers *layers);
// Whether it has anything left to write to that layer.
bool pv_overdub_is_writing(const pv_overdub *overdub, const pv_trail *trail, int layer);
bool pv_overdub_can_follow(const pv_overdub *overdub, double speed); // a mark's

#endif
