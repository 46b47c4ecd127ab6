#include "stretch/auto/guidance/cells.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

float *pv_cells_create(pv_arena *arena, const pv_plan *plan) {
    return pv_bins_create(arena, plan->size / PV_CELL);
}

PV_LOCAL_KERNEL(coarsen, (float *to, const float *from, long count), (to, from, count)) {
#pragma omp simd
    for (long k = 0; k < count; k++)
        to[k] = 0.5f * from[2 * k] + 0.25f * (from[2 * k - 1] + from[2 * k + 1]);
}

PV_LOCAL_KERNEL(refine, (float *to, const float *from, long count), (to, from, count)) {
#pragma omp simd
    for (long k = 0; k < count; k++) {
        to[2 * k] = from[k];
        to[2 * k + 1] = 0.5f * (from[k] + from[k + 1]);
    }
}

void pv_regrid(float *to, float *from, int count, int octaves) {
    float *const result = to;
    while (octaves) {
        from[-1] = from[0];
        from[count] = from[count - 1];
        if (octaves > 0)
            coarsen(to, from, count /= 2);
        else
            refine(to, from, (count *= 2) / 2);
        octaves += octaves > 0 ? -1 : 1;
        float *spare = from;
        from = to;
        to = spare;
    }
    if (from != result)
        pv_copy(result, from, count);
}

PV_LOCAL_KERNEL(smooth, (float *to, const float *from, int count, int step),
                (to, from, count, step)) {
#pragma omp simd
    for (int k = 0; k < count; k++)
        to[k] = 0.5f * from[k] + 0.25f * (from[k - step] + from[k + step]);
}

void pv_smooth(float *to, float *from, int count, int step) {
    for (int i = 1; i <= step; i++) {
        from[-i] = from[0];
        from[count - 1 + i] = from[count - 1];
    }
    smooth(to, from, count, step);
}
