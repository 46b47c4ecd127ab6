// Corrects the network's scores for what its training cannot measure.
#ifndef PV_AUTO_BIAS_H
#define PV_AUTO_BIAS_H

#include "stretch/auto/guidance/network.h"

void pv_bias_scores(float *const *scores, const pv_plan *plan, const pv_feature_memory *memory,
                    pv_circumstances now, int cells);

#endif
