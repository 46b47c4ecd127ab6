// The slow stage of `auto`, which hears soft attacks and changes of note. A small network reads the
// cues: the same filters run on every band, their outputs are averaged over three regions, and a
// layer of judges compares those averages now, a moment ago and lately.
#ifndef PV_ONSET_SOFT_H
#define PV_ONSET_SOFT_H

#include "onset/network/cues.h"

#include <stdint.h>

enum {
    PV_SOFT_FILTERS = 24,
    PV_SOFT_REGIONS = 3,
    PV_SOFT_VIEWS = 3,
    PV_SOFT_JUDGES = 24,
    PV_SOFT_INPUTS = PV_SOFT_VIEWS * PV_SOFT_REGIONS * PV_SOFT_FILTERS,
};

// In thousandths. The extra entry along each `+ 1` is the bias.
typedef struct {
    int16_t filters[PV_SOFT_FILTERS][PV_CUES + 1];
    int16_t judges[PV_SOFT_INPUTS + 1][PV_SOFT_JUDGES];
    int16_t votes[PV_SOFT_JUDGES + 1];
} pv_soft_weights;

extern const pv_soft_weights pv_soft_trained;

typedef struct pv_soft pv_soft;

pv_soft *pv_soft_create(pv_arena *arena);
void pv_soft_clear(pv_soft *soft);

// Takes each frame in turn. Returns the log odds that a note began in the last 40 ms.
float pv_soft_judge(pv_soft *soft, const pv_cue_frame *frame);

#endif
