// The one shape of every fade.
#ifndef PV_FADE_H
#define PV_FADE_H

#include "dsp/numbers.h"

// Rises from 0 to 1 as x does, and is flat outside. Its slope and curvature are both zero at the
// ends, so it adds no audible treble; pv_fade(x) + pv_fade(1 - x) is 1.
PV_INLINE float pv_fade(float x) {
    x = pv_clampf(x, 0, 1);
    return pv_minf(x * x * x * (10 + x * (6 * x - 15)), 1); // rounding can overshoot
}

#endif
