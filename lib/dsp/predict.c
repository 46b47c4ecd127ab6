#include "dsp/predict.h"

#include "dsp/numbers.h"

enum { BRIEF_ORDER = 12 };
enum { LONG_WAY = 4 * PV_PREDICT_MOST_KNOWN };
enum { WORK = 3 }; // arrays: the errors forwards and backwards, and the taper
// With this little error left, a higher order would only fit rounding. A long prediction has to go
// further, or its low partials are out of tune.
#define BRIEFLY_EXPLAINED 1e-12
#define EXPLAINED 1e-16

pv_predictor pv_predictor_create(pv_arena *arena, int order, int most_samples) {
    double *weights = PV_TAKE(arena, double, order + 1);
    return (pv_predictor){order, weights, PV_TAKE(arena, double, most_samples *WORK)};
}

// Unless the samples are `tapered`, a tone's pitch depends a little on its phase at their ends,
// which tells over a long way. Close by, it is better that the last of them count in full.
PV_LOCAL_KERNEL(fit, (pv_predictor p, const float *signal, int known, bool tapered),
                (p, signal, known, tapered)) {
    double *weights = p.weights, *forward = p.work, *backward = p.work + known, floor = PV_TINY;
    double *tapers = backward + known;
    for (int i = 0; i <= p.order; i++)
        weights[i] = i == 0;
    for (int i = 0; i < known; i++) {
        forward[i] = backward[i] = signal[i];
        tapers[i] = tapered ? 4.0 * (i + 1) * (known - i) / (known + 1) / (known + 1) : 1;
        floor += (p.order > BRIEF_ORDER ? EXPLAINED : BRIEFLY_EXPLAINED) * signal[i] * signal[i];
    }
    for (int order = 1; order <= p.order && order < known; order++) {
        const int count = known - order;
        const double *taper = tapers + order / 2;
        double *ahead = forward + order, product = 0, energy = floor;
#pragma omp simd reduction(+ : product, energy)
        for (int i = 0; i < count; i++) {
            product += taper[i] * ahead[i] * backward[i];
            energy += taper[i] * (ahead[i] * ahead[i] + backward[i] * backward[i]);
        }
        const double reflection = -2 * product / energy;
#pragma omp simd
        for (int i = 0; i < count; i++) {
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

void pv_predictor_fit(const pv_predictor *predictor, const float *signal, int known) {
    fit(*predictor, signal, known, true);
}

// Each sample adds its part to the sums of those that follow it.
PV_LOCAL_KERNEL(extend, (pv_predictor p, float *next, int known, int count),
                (p, next, known, count)) {
    double *sums = p.work + p.order;
    for (int i = -p.order; i < count + p.order; i++)
        sums[i] = 0;
    for (int i = -pv_min(known, p.order); i < count; i++) {
        if (i >= 0)
            next[i] = pv_sane((float)sums[i]);
        const double sample = next[i];
#pragma omp simd
        for (int ahead = 1; ahead <= p.order; ahead++)
            sums[i + ahead] -= p.weights[ahead] * sample;
    }
}

void pv_predictor_extend(const pv_predictor *predictor, float *signal, int known, int count) {
    extend(*predictor, signal + known, known, count);
}

void pv_predict(float *signal, int known, int count) {
    double weights[BRIEF_ORDER + 1], work[WORK * PV_PREDICT_MOST_KNOWN];
    fit((pv_predictor){BRIEF_ORDER, weights, work}, signal, known, count > LONG_WAY);
    for (int i = known; i < known + count; i++) {
        double next = 0;
        for (int back = pv_min(BRIEF_ORDER, i); back >= 1; back--)
            next -= weights[back] * signal[i - back];
        signal[i] = pv_sane((float)next);
    }
}
