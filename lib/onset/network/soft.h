// The network of `auto`. The same filters read the cues of every band, and then of every pair of
// bands; their means over six regions feed a recurrent memory (Cho et al. 2014). From that memory
// it says in which of the last hops notes began, and whether a leap of the sharp stage is one.
#ifndef PV_ONSET_SOFT_H
#define PV_ONSET_SOFT_H

#include "onset/methods/sharp.h"
#include "onset/network/cues.h"
#include "onset/network/layer.h"

enum {
    PV_SOFT_FILTERS = PV_LAYER_WIDTH,
    PV_SOFT_REGIONS = 6,
    PV_SOFT_MEMORY = 72,
    PV_SOFT_GATES = 3 * PV_SOFT_MEMORY, // what to recall, what to keep, and the news
    PV_SOFT_AGES = 6,
    PV_SOFT_JUDGES = 48,
};

// As layer.h lays them out. The last layers are padded to its width.
typedef struct {
    float bands[(PV_CUES + 1) * PV_SOFT_FILTERS];
    float pairs[(2 * PV_SOFT_FILTERS + 1) * PV_SOFT_FILTERS];
    float summary[(PV_SOFT_REGIONS * PV_SOFT_FILTERS + 1) * PV_SOFT_MEMORY];
    float heard[(PV_SOFT_MEMORY + 1) * PV_SOFT_GATES];
    float recalled[(PV_SOFT_MEMORY + 1) * PV_SOFT_GATES];
    float ages[(PV_SOFT_MEMORY + 1) * PV_LAYER_WIDTH];
    float judges[(PV_SOFT_MEMORY + PV_LEAP_CUES + 1) * PV_SOFT_JUDGES];
    float verdict[(PV_SOFT_JUDGES + 1) * PV_LAYER_WIDTH];
} pv_soft_weights;

extern const pv_soft_weights pv_soft_trained;

// A zeroed struct has heard nothing.
typedef struct {
    float memory[PV_SOFT_MEMORY];
    float chances[PV_SOFT_AGES]; // of an onset in the newest hop, the one before it, and so on
} pv_soft;

// Takes each frame in turn.
void pv_soft_listen(pv_soft *soft, const pv_cue_frame *frame);

// The chance that a leap since the last frame is an onset.
float pv_soft_judge_leap(const pv_soft *soft, const float *leap_cues);

// Two steps of pv_soft_listen that training shares. The first stores what the filters make of each
// band, of each pair, and of each region; the second passes one frame through the gates.
void pv_soft_filter(const pv_soft_weights *weights, const pv_cue_frame *frame, float *bands,
                    float *pairs, float *regions);
PV_KERNEL_DECLARE(pv_soft_remember, (float *memory, const float *heard, const float *recalled));

#endif
