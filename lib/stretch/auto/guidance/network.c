#include "stretch/auto/guidance/network.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

// Each lane is a cell. This many vectors of cells, times this many units, fit in the registers.
enum { VECTORS = 2, RUN = VECTORS * PV_LANES, UNITS = 4 };

// Fills rows of `to` from `first`, UNITS at a time. Weights have a row of `width` for each input.
PV_INLINE void layer(float *const *to, int first, const float *from, int stride, int inputs,
                     const float *weights, const float *biases, int width) {
    for (int unit = 0; unit < width; unit += UNITS) {
        pv_lanes sums[UNITS][VECTORS];
#pragma GCC unroll 8
        for (int k = 0; k < UNITS * VECTORS; k++)
            sums[k / VECTORS][k % VECTORS] = (pv_lanes){0} + biases[unit + k / VECTORS];
        for (int i = 0; i < inputs; i++) {
#pragma GCC unroll 8
            for (int k = 0; k < UNITS * VECTORS; k++)
                sums[k / VECTORS][k % VECTORS] +=
                    weights[i * width + unit + k / VECTORS] *
                    ((const pv_lanes *)(from + i * stride))[k % VECTORS];
        }
#pragma GCC unroll 8
        for (int k = 0; k < UNITS * VECTORS; k++)
            ((pv_lanes *)(to[unit + k / VECTORS] + first))[k % VECTORS] =
                sums[k / VECTORS][k % VECTORS];
    }
}

PV_INLINE void rectify(float *x, int count) {
#pragma omp simd
    for (int i = 0; i < count; i++)
        x[i] = pv_maxf(x[i], 0);
}

PV_LOCAL_KERNEL(score_cells,
                (float *const *scores, const pv_features *features, const float *biases, int cells),
                (scores, features, biases, cells)) {
    const pv_guidance_weights *net = &pv_guidance_trained;
    float hidden[(PV_HIDDEN + PV_DEEP) * RUN], *deep = hidden + PV_HIDDEN * RUN;
    float *rows[PV_HIDDEN + PV_DEEP];
    for (int unit = 0; unit < PV_HIDDEN + PV_DEEP; unit++)
        rows[unit] = hidden + unit * RUN;
    for (int c = 0; c < cells; c += RUN) {
        layer(rows, 0, features->of_cells + c, features->stride, PV_CELL_FEATURES,
              (const float *)net->of_cells, biases, PV_HIDDEN);
        rectify(hidden, PV_HIDDEN * RUN);
        layer(rows + PV_HIDDEN, 0, hidden, RUN, PV_HIDDEN, (const float *)net->of_hidden,
              net->deep_biases, PV_DEEP);
        rectify(deep, PV_DEEP * RUN);
        layer(scores, c, deep, RUN, PV_DEEP, (const float *)net->of_deep, net->score_biases,
              PV_SCORES);
    }
}

void pv_network_score(float *const *scores, const pv_features *features, int cells,
                      const pv_frame *frame) {
    float biases[PV_HIDDEN];
    (void)frame;
    pv_copy(biases, pv_guidance_trained.hidden_biases, PV_HIDDEN);
    for (int i = 0; i < PV_FRAME_FEATURES; i++)
        pv_add_scaled(biases, pv_guidance_trained.of_frame[i], features->of_frame[i], PV_HIDDEN);
    score_cells(scores, features, biases, cells);
}
