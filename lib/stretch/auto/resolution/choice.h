// Chooses a window for each region of the main spectrum: the one that gathers the sound there into
// the fewest bins. Steady partials are sharpest in a long window, and moving ones in a short.
#ifndef PV_AUTO_CHOICE_H
#define PV_AUTO_CHOICE_H

#include "stretch/auto/phase/peak_lock.h"
#include "stretch/auto/resolution/flatness.h"

// In seconds: of the source, and of that or the output, whichever is more.
typedef struct {
    float source, heard;
} pv_elapsed;

// How much less flat the longest window is than the main one, where the sound is loud.
typedef struct {
    float now, lately;
} pv_steadiness;

// Arrays are by the main window's bins.
typedef struct {
    float *level;                           // the chosen one, or 0 for the main window
    float *flatness[1 + PV_MOST_DOUBLINGS]; // of the main window, and of each long window
    float *distrust; // by patches: flatness that a wrong extrapolation may be hiding in the long
                     // windows
    pv_steadiness steadiness;
    float mean_gain, mean_total;

    pv_flatness_meter meter;
    float *best, *winner, *patches, *handicaps;
} pv_choice;

pv_choice pv_choice_create(pv_arena *arena, const pv_plan *plan);

// Takes in the `power` of the main window, in `bins` bins, and of each long window, in `low_bins`.
// `elapsed` is since the last call; if it is infinite, the past is forgotten. `doubts` are the
// extrapolation's, or NULL.
void pv_choice_weigh(pv_choice *choice, const pv_plan *plan, const float *const *power, int bins,
                     int low_bins, pv_elapsed elapsed, float speed, const float *doubts);

// Sets `long window` for the main window's regions, of which those within `low_bins` may have a
// long one, unless their peaks are `barred`. That may be NULL.
void pv_choice_make(pv_choice *choice, const pv_plan *plan, const pv_lock *lock, int low_bins,
                    const float *barred);

#endif
