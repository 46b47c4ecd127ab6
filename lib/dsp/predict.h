// Continues a signal past its end by linear prediction (Burg's method, which is always stable).
#ifndef PV_PREDICT_H
#define PV_PREDICT_H

#include "dsp/arena.h"

enum { PV_PREDICT_MOST_KNOWN = 512 };

// Fills signal[known] to signal[known + count - 1] from the `known` samples before them. It follows
// six partials: enough to bridge a few milliseconds.
void pv_predict(float *signal, int known, int count);

// The same for any number of partials, two to an order, with the fitting apart.
typedef struct {
    int order;
    double *weights; // order + 1
    double *work;
} pv_predictor;

// `most_samples` are fitted to, or predicted; they are more than the order.
pv_predictor pv_predictor_create(pv_arena *arena, int order, int most_samples);
void pv_predictor_fit(const pv_predictor *predictor, const float *signal, int known);
void pv_predictor_extend(const pv_predictor *predictor, float *signal, int known, int count);

#endif
