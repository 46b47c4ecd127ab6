#include "dsp/crossover.h"

#include "dsp/numbers.h"

// Twice the cosines of the poles' angles, 36 and 72 degrees.
static const float dampings[2] = {1.618034f, 0.618034f};

enum { RUN = 8 }; // samples, for which the frequency stands still

// A state-variable filter with trapezoidal integrators, whose states mean the same at any `gain`.
PV_INLINE float all_pass(float *state, float x, float gain, float damping) {
    const float scale = 1 / (1 + gain * (gain + damping));
    const float band = scale * state[0] + scale * gain * (x - state[1]);
    state[0] = 2 * band - state[0];
    state[1] += 2 * gain * band;
    return x - 2 * damping * band;
}

PV_KERNEL(pv_crossover_join,
          (pv_crossover * crossover, float *low, const float *high, int count, float from,
           float to),
          (crossover, low, high, count, from, to)) {
    pv_crossover c = *crossover;
    const float start = pv_sin_turns(from / 2) / pv_cos_turns(from / 2);
    const float slope = (pv_sin_turns(to / 2) / pv_cos_turns(to / 2) - start) / (float)count;
    for (int first = 0; first < count; first += RUN) {
        const float gain = start + slope * (float)first, share = 2 * gain / (1 + gain);
        for (int i = first; i < first + RUN; i++) {
            const float difference = low[i] - high[i], step = share * (difference - c.first);
            const float turned = 2 * c.first + step - difference;
            c.first += step;
            low[i] = (all_pass(c.second[0], low[i] + high[i], gain, dampings[0]) +
                      all_pass(c.second[1], turned, gain, dampings[1])) /
                     2;
        }
    }
    *crossover = c;
}
