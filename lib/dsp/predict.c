#include "dsp/predict.h"

#include "dsp/numbers.h"

enum { ORDER = 12 };    // six partials: enough to bridge a few milliseconds
#define EXPLAINED 1e-12 // with this little error left, a higher order would only fit rounding
enum { LONG_WAY = 4 * PV_PREDICT_MOST_KNOWN };

// Unless the samples are `tapered`, a tone's pitch depends a little on its phase at their ends,
// which tells over a long way. Close by, it is better that the last of them count in full.
PV_LOCAL_KERNEL(fit, (double *weights, const float *signal, int known, bool tapered),
                (weights, signal, known, tapered)) {
    double forward[PV_PREDICT_MOST_KNOWN], backward[PV_PREDICT_MOST_KNOWN], floor = PV_TINY;
    double tapers[PV_PREDICT_MOST_KNOWN];
    for (int i = 0; i < known; i++) {
        tapers[i] = tapered ? 4.0 * (i + 1) * (known - i) / (known + 1) / (known + 1) : 1;
        forward[i] = backward[i] = signal[i];
        floor += EXPLAINED * signal[i] * signal[i];
    }
    for (int order = 1; order <= ORDER && order < known; order++) {
        const double *taper = tapers + order / 2;
        double *ahead = forward + order, product = 0, energy = floor;
#pragma omp simd reduction(+ : product, energy)
        for (int i = 0; i < known - order; i++) {
            product += taper[i] * ahead[i] * backward[i];
            energy += taper[i] * (ahead[i] * ahead[i] + backward[i] * backward[i]);
        }
        const double reflection = -2 * product / energy;
        for (int i = 0; i < known - order; i++) {
            const double error = ahead[i];
            ahead[i] += reflection * backward[i];
            backward[i] += reflection * error;
        }
        for (int low = 0, high = order; low <= high; low++, high--) {
            const double a = weights[low], b = weights[high];
            weights[low] = a + reflection * b;
            weights[high] = b + reflection * a;
        }
    }
}

void pv_predict(float *signal, int known, int count) {
    double weights[ORDER + 1] = {1};
    fit(weights, signal, known, count > LONG_WAY);
    for (int i = known; i < known + count; i++) {
        double next = 0;
        for (int back = pv_min(ORDER, i); back >= 1; back--)
            next -= weights[back] * signal[i - back];
        signal[i] = pv_sane((float)next);
    }
}
