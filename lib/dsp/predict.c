#include "dsp/predict.h"

#include "dsp/numbers.h"

enum { ORDER = 12 };    // six partials: enough to bridge a few milliseconds
#define EXPLAINED 1e-12 // with this little error left, a higher order would only fit rounding

PV_LOCAL_KERNEL(fit, (double *weights, const float *signal, int known), (weights, signal, known)) {
    double forward[PV_PREDICT_MOST_KNOWN], backward[PV_PREDICT_MOST_KNOWN], floor = PV_TINY;
    for (int i = 0; i < known; i++) {
        forward[i] = backward[i] = signal[i];
        floor += EXPLAINED * signal[i] * signal[i];
    }
    for (int order = 1; order <= ORDER && order < known; order++) {
        double *ahead = forward + order, product = 0, energy = floor;
#pragma omp simd reduction(+ : product, energy)
        for (int i = 0; i < known - order; i++) {
            product += ahead[i] * backward[i];
            energy += ahead[i] * ahead[i] + backward[i] * backward[i];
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
    fit(weights, signal, known);
    for (int i = known; i < known + count; i++) {
        double next = 0;
        for (int back = pv_min(ORDER, i); back >= 1; back--)
            next -= weights[back] * signal[i - back];
        signal[i] = pv_sane((float)next);
    }
}
