#include "analysis/estimators/methods.h"

#include "dsp/numbers.h"

float pv_offset_parabolic(const pv_snapshot *frame, int bin) {
    const float *power = frame->power + bin;
    const float below = pv_log2(power[-1] + PV_TINY), top = pv_log2(power[0] + PV_TINY),
                above = pv_log2(power[1] + PV_TINY);
    return -pv_vertex(above, top, below, 0);
}
