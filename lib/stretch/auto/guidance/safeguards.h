// What the network is not trusted with, since it can misjudge a sound that is unlike all
// that it has learnt from.
#ifndef PV_AUTO_SAFEGUARDS_H
#define PV_AUTO_SAFEGUARDS_H

#include "stretch/auto/guidance/network.h"

// Lowers the scores that the sound, now and lately, rules out.
void pv_safeguard(float *const *scores, const pv_features *now, const pv_feature_memory *memory,
                  int cells);

#endif
