// To a short window, each period of a low note looks like an attack. A score therefore counts only
// if it stands out from the scores just before it.
#ifndef PV_ONSET_MASKING_H
#define PV_ONSET_MASKING_H

#include "onset/method.h"

// The samples at the start of the last onset that mask nothing, or no second hit could follow it
// closely. The next pulse of a low note comes after them but within `mingap`, so it is no onset,
// and masks those that follow as usual.
static inline int pv_onset_head(const pv_moment *moment) {
    return moment->mingap / 5 * 3;
}

typedef struct {
    float *scores;
    int length, newest;
    int rising; // hops that may belong to the attack itself
    int hop;
} pv_masking;

pv_masking pv_masking_create(pv_arena *arena, double rate, pv_method_sizes sizes);
void pv_masking_clear(pv_masking *masking);

// Call it with every score.
bool pv_masking_hides(pv_masking *masking, float score, const pv_moment *moment);

#endif
