// Turns the network's scores into a choice. Each short window gets a share of each cell. The rest
// goes, a peak region at a time, to the main window or a long one.
#ifndef PV_AUTO_CHOICE_H
#define PV_AUTO_CHOICE_H

#include "stretch/auto/guidance/network.h"
#include "stretch/spectral/peak_lock.h"

// For one group. Arrays are by cells, unless they say otherwise.
typedef struct {
    float *shares[PV_MAIN]; // of each short window
    float *pulls;           // of the harmonic lock
    float *noise;           // 0 where the network is sure that a cell holds partials, and up to 1
    bool shares_any[PV_MAIN], pulls_any;
    float *level; // by main bins: 0 for the main window, or how often it is doubled

    float *scores[PV_SCORES]; // smoothed
    float
        *leads[PV_MOST_DOUBLINGS]; // by main bins: of each long window's score over the main one's
    float total;                   // magnitude, at the last look
    float *first, *second;
} pv_choice;

pv_choice pv_choice_create(pv_arena *arena, const pv_plan *plan);

// Takes in the `scores` of `cells` cells, whose magnitudes are `loudness`, and sets all but
// `level`. Since the last call, `seconds` of the source have passed, and infinitely many make it
// forget; `heard` are those or the output's, whichever are more.
void pv_choice_weigh(pv_choice *choice, const pv_plan *plan, float *const *scores,
                     const float *loudness, float seconds, float heard, int cells);

// Sets `level` for the main window's regions. Those within `low_bins` may have a long one, unless
// short windows have `taken` most of their peak, or it is `barred`. That may be NULL.
void pv_choice_make(pv_choice *choice, const pv_plan *plan, const pv_lock *lock, int low_bins,
                    const float *taken, const float *barred);

#endif
