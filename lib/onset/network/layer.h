// A layer of a neural network. Its weights are a row for each input and then one of biases, and a
// row has one number for each output.
#ifndef PV_ONSET_LAYER_H
#define PV_ONSET_LAYER_H

#include "dsp/numbers.h"

enum { PV_LAYER_WIDTH = 24, PV_LAYER_ROWS = 4 }; // outputs and rows that fit in the registers

// `inputs` is even, and `outputs` a multiple of PV_LAYER_WIDTH.
PV_KERNEL_DECLARE(pv_layer,
                  (float *to, const float *from, int inputs, const float *weights, int outputs));

// The same layer of PV_LAYER_WIDTH outputs, with what is below 0 cut off, on a multiple of
// PV_LAYER_ROWS rows. Input i of row r is from[r * row_step + i * input_step].
PV_KERNEL_DECLARE(pv_layer_on_rows, (float *to, const float *from, int rows, int row_step,
                                     int input_step, int inputs, const float *weights));

PV_INLINE float pv_logistic(float log_odds) {
    const float log2_e = 1.442695f;
    return 1 / (1 + pv_exp2(-log2_e * log_odds));
}

#endif
