#include "onset/network/layer.h"

enum { VECTORS = PV_LAYER_WIDTH / PV_LANES };

PV_KERNEL(pv_layer, (float *to, const float *from, int inputs, const float *weights, int outputs),
          (to, from, inputs, weights, outputs)) {
    for (int first = 0; first < outputs; first += PV_LAYER_WIDTH) {
        // Odd and even inputs are summed apart, or each sum would wait for the last.
        const pv_lanes *bias = (const pv_lanes *)(weights + inputs * outputs + first);
        pv_lanes even[VECTORS] = {0}, odd[VECTORS] = {0};
        for (int i = 0; i < inputs; i += 2) {
            const float *row = weights + i * outputs + first;
#pragma GCC unroll 6
            for (int v = 0; v < VECTORS; v++) {
                even[v] += from[i] * ((const pv_lanes *)row)[v];
                odd[v] += from[i + 1] * ((const pv_lanes *)(row + outputs))[v];
            }
        }
#pragma GCC unroll 6
        for (int v = 0; v < VECTORS; v++)
            ((pv_lanes *)(to + first))[v] = even[v] + odd[v] + bias[v];
    }
}

PV_KERNEL(pv_layer_on_rows,
          (float *to, const float *from, int rows, int row_step, int input_step, int inputs,
           const float *weights),
          (to, from, rows, row_step, input_step, inputs, weights)) {
    const pv_lanes *w = (const pv_lanes *)weights;
    for (int first = 0; first < rows; first += PV_LAYER_ROWS) {
        pv_lanes sums[PV_LAYER_ROWS][VECTORS];
#pragma GCC unroll 24
        for (int k = 0; k < PV_LAYER_ROWS * VECTORS; k++)
            sums[k / VECTORS][k % VECTORS] = w[inputs * VECTORS + k % VECTORS];
        const float *x = from + first * row_step;
        for (int i = 0; i < inputs; i++, x += input_step) {
#pragma GCC unroll 24
            for (int k = 0; k < PV_LAYER_ROWS * VECTORS; k++)
                sums[k / VECTORS][k % VECTORS] +=
                    x[k / VECTORS * row_step] * w[i * VECTORS + k % VECTORS];
        }
#pragma GCC unroll 24
        for (int k = 0; k < PV_LAYER_ROWS * VECTORS; k++)
            ((pv_lanes *)(to + first * PV_LAYER_WIDTH))[k] = sums[k / VECTORS][k % VECTORS];
    }
#pragma omp simd
    for (int i = 0; i < rows * PV_LAYER_WIDTH; i++)
        to[i] = pv_maxf(to[i], 0);
}
