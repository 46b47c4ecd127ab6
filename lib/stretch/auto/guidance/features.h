// What the network is told. Most of it is how much magnitude a window needs to hold the sound,
// against the main window, in doublings: the less, the sharper it sees. No level counts by itself.
#ifndef PV_AUTO_FEATURES_H
#define PV_AUTO_FEATURES_H

#include "stretch/auto/guidance/period.h"
#include "stretch/auto/guidance/survey.h"

enum { PV_CELL_FEATURES = 44, PV_FRAME_FEATURES = 20 };

// Scratch, for any group.
typedef struct {
    float *of_cells; // feature i of cell c is at i * stride + c
    int stride;
    float of_frame[PV_FRAME_FEATURES];
    float *near[PV_WINDOWS], *wide[PV_WINDOWS], *band[2], *first, *second;
} pv_features;

// Of the period: its clarity, its glide, whether it leaps, and the share of its fundamental.
enum { PV_TRAITS = 4 };

// A group's means over the source that has passed.
typedef struct {
    float *near[PV_WINDOWS], *band[PV_WINDOWS]; // magnitudes by cells, over a moment
    float totals[PV_WINDOWS];                   // over a phrase
    float traits[PV_TRAITS];                    // likewise, each times the main window's total
    float octave;                               // of the period, lagging a little
    float age, since_attack;                    // in seconds
} pv_feature_memory;

static inline float pv_mean_clarity(const pv_feature_memory *memory) {
    return memory->traits[0] / memory->totals[PV_MAIN];
}

pv_features pv_features_create(pv_arena *arena, const pv_plan *plan);
pv_feature_memory pv_feature_memory_create(pv_arena *arena, const pv_plan *plan);

typedef struct {
    float seconds; // of the source since the last call; infinitely many forget the past
    float speed;
    bool is_after_attack;
    float until_attack; // seconds of the source
    pv_period period;
    float *comb;         // by cells; see pv_period_comb
    const float *doubts; // by cells; see pv_extrapolation_doubts
} pv_circumstances;

void pv_features_find(pv_features *features, pv_feature_memory *memory, const pv_survey *survey,
                      pv_circumstances circumstances, int cells);

#endif
