// Continues a signal past its end by linear prediction (Burg's method, which is always stable).
#ifndef PV_PREDICT_H
#define PV_PREDICT_H

// The first is enough to bridge an edge. The second, the most that may be given, holds a few
// periods of a low note, whose pitch has to be right over a long way.
enum { PV_PREDICT_MOST_KNOWN = 512, PV_PREDICT_LONG_KNOWN = 2048 };

// Fills signal[known] to signal[known + count - 1] from the `known` samples before them.
void pv_predict(float *signal, int known, int count);

#endif
