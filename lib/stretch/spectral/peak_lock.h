// Phase locking by regions: each region of the spectrum is one band, turned as a whole so that it
// fits the last frame best. Using the whole region, not just its top, also suits chirps and noise.
#ifndef PV_PEAK_LOCK_H
#define PV_PEAK_LOCK_H

#include "dsp/fft.h"

#include <stdbool.h>

typedef struct {
    int bins; // may be lowered between frames
    int regions;
    bool has_offset;        // the first region is no sound but an offset, and is not turned
    int *peaks, *region;    // see pv_find_regions
    pv_spectrum of_regions; // the rotation of each
    float *fit;             // of each, 0 to 1: how well its bins agree on that rotation
    pv_spectrum votes;      // each bin's own wish, weighted by its power
    float *weights, *keeps;
} pv_lock;

// For the first `bins` bins of a `size`-point transform.
pv_lock pv_lock_create(pv_arena *arena, int size, int bins);

void pv_lock_find_regions(pv_lock *lock, const float *power);

// Adds a channel's votes, for Hann frames that are that share of their length apart. The sum has
// yet to be shifted by the hop.
void pv_lock_add_votes(pv_lock *lock, pv_spectrum last, pv_spectrum now, float hop_share);

// Sums the `votes` into `of_regions`. The second also fills `fit`.
void pv_lock_count(pv_lock *lock);
void pv_lock_count_and_rate(pv_lock *lock);

// By regions: rotations that they are drawn to, and how much of the way, from 0 to 1.
typedef struct {
    pv_spectrum goals;
    float *pulls;
} pv_draw;

// Replaces each rotation in `of_regions` by the change that draws it so, and lowers its `fit` to
// match.
void pv_lock_draw(pv_lock *lock, pv_draw draw);

#endif
