// Continues a signal past its end by linear prediction (Burg's method, which is always stable).
#ifndef PV_PREDICT_H
#define PV_PREDICT_H

enum { PV_PREDICT_MOST_KNOWN = 512 };

// Fills signal[known] to signal[known + count - 1] from the `known` samples before them.
void pv_predict(float *signal, int known, int count);

#endif
