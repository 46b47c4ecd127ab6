#include "onset/network/pulse.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

enum { SHORTEST_LAG = 16 }; // nearer frames share an onset, not a pulse

#define LEARNING 0.0037f   // a frame: about 3 s
#define NO_PULSE 1e-5f     // the sum of squared covariances at which the pulse is half believed
#define UNEXPECTED 0.001f  // the chance of an onset that no interval foretells
#define USUAL_PEAKING 2.0f // of the foretold chance over the mean, where onsets come

PV_LOCAL_KERNEL(learn, (pv_pulse * p, float chance), (p, chance)) {
    const float mean = p->mean, learning = LEARNING;
#pragma omp simd
    for (int lag = SHORTEST_LAG; lag < PV_PULSE_LAGS; lag++)
        p->covariance[lag] +=
            learning * ((chance - mean) * (p->past[lag] - mean) - p->covariance[lag]);
}

void pv_pulse_hear(pv_pulse *p, float chance) {
    pv_copy(p->past + 1, p->past, PV_PULSE_LAGS - 1);
    p->past[0] = chance;
    p->mean += LEARNING * (chance - p->mean);
    learn(p, chance);
}

PV_LOCAL_KERNEL(foretell, (const pv_pulse *p, int ahead, float *sum, float *weights),
                (p, ahead, sum, weights)) {
    float foretold = 0, total = 0;
#pragma omp simd reduction(+ : foretold, total)
    for (int lag = SHORTEST_LAG; lag < PV_PULSE_LAGS - 1; lag++) {
        const float *then = p->past + lag - ahead, alike = pv_maxf(p->covariance[lag], 0);
        foretold += alike * alike * pv_maxf(then[0], pv_maxf(then[-1], then[1]));
        total += alike * alike;
    }
    *sum = foretold;
    *weights = total;
}

float pv_pulse_expects(const pv_pulse *p, int ahead) {
    float sum, weights;
    foretell(p, ahead, &sum, &weights);
    const float foretold =
        (sum + UNEXPECTED * weights) / (USUAL_PEAKING * p->mean + 1.5f * UNEXPECTED);
    return (foretold + NO_PULSE) / (weights + NO_PULSE);
}
