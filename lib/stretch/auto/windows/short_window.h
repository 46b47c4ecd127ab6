// A phase vocoder with a window shorter than the main one and a hop of its own, for sound that
// changes within a main frame. It plays its share of the spectrum from the centre of the last main
// frame to the centre of this one, in a chain of subframes. The chain starts from the last frame's
// phases and hands its own to this one, so a partial can change window without a jump.
#ifndef PV_AUTO_SHORT_WINDOW_H
#define PV_AUTO_SHORT_WINDOW_H

#include "stretch/auto/job.h"

typedef struct pv_short_window pv_short_window;

// `window` is less than PV_MAIN.
pv_short_window *pv_short_window_create(pv_arena *arena, const pv_plan *plan, int window);

// What a chain is made from. Arrays are by channel.
typedef struct {
    float *const *samples;   // in the main window
    const pv_spectrum *last; // the last main frame, turned
    const float *shares;     // by cells; NULL if it has none
    const float *gains;      // by main bins
} pv_chain;

// What short windows have taken off the main one, by its bins.
typedef struct {
    float *share;
    pv_spectrum rotation; // times that share
    int bins;             // above these, both are 0
} pv_taken;

pv_taken pv_taken_create(pv_arena *arena, const pv_plan *plan);
void pv_taken_clear(pv_taken *taken);

// Adds to the stream, and to `taken`. Call it for every frame: a share that ends is faded out.
void pv_short_window_play(pv_short_window *window, const pv_job *job, const pv_chain *chain,
                          pv_taken *taken);

// For a channel that has left its group.
void pv_short_window_inherit(pv_short_window *window, int head, int old_head);

#endif
