#include "dsp/predict.h"

#include "dsp/numbers.h"

enum { ORDER = 12 };    // six partials: enough to bridge a few milliseconds
#define EXPLAINED 1e-12 // with this little error left, a higher order would only fit rounding
enum { RUN = 16 };      // at least ORDER
enum { LONG_WAY = 4 * PV_PREDICT_MOST_KNOWN };

// Unless the samples are `tapered`, a tone's pitch depends a little on its phase at their ends,
// which tells over a long way. Close by, it is better that the last of them count in full.
PV_LOCAL_KERNEL(fit, (double *weights, const float *signal, int known, bool tapered),
                (weights, signal, known, tapered)) {
    double forward[PV_PREDICT_LONG_KNOWN], backward[PV_PREDICT_LONG_KNOWN], floor = PV_TINY;
    double tapers[PV_PREDICT_LONG_KNOWN];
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

// Each of the next RUN samples is a sum over the ORDER before the first of them, so they need not
// wait for one another. `recent` has those, oldest first.
PV_LOCAL_KERNEL(extend, (float *to, double *recent, const double *weights, int count),
                (to, recent, weights, count)) {
    double shares[ORDER][ORDER + RUN] = {{0}};
    for (int from = 0; from < ORDER; from++) {
        shares[from][from] = 1;
        for (int i = ORDER; i < ORDER + RUN; i++)
            for (int back = ORDER; back >= 1; back--)
                shares[from][i] -= weights[back] * shares[from][i - back];
    }
    for (int done = 0; done < count; done += RUN) {
        double next[RUN] = {0};
        for (int from = 0; from < ORDER; from++) {
#pragma omp simd
            for (int i = 0; i < RUN; i++)
                next[i] += shares[from][ORDER + i] * recent[from];
        }
        for (int i = 0; i < ORDER; i++)
            recent[i] = next[RUN - ORDER + i];
        for (int i = 0; i < pv_min(RUN, count - done); i++)
            to[done + i] = pv_sane((float)next[i]);
    }
}

void pv_predict(float *signal, int known, int count) {
    double weights[ORDER + 1] = {1}, recent[ORDER] = {0};
    fit(weights, signal, known, count > LONG_WAY);
    for (int back = 1; back <= pv_min(ORDER, known); back++)
        recent[ORDER - back] = signal[known - back];
    extend(signal + known, recent, weights, count);
}
