#include "dsp/band_predictor.h"

#include "dsp/numbers.h"

enum { ORDER = PV_BAND_ORDER, HISTORY = PV_BAND_HISTORY, TRIED = PV_BAND_RECENT - ORDER };
#define EXPLAINED 1e-7f // with this little error left, a higher order would only fit rounding

// Later samples count for more. The last are tapered off, or a partial's pitch would depend on
// its phase there.
PV_INLINE void fill_tapers(float *tapers, int count) {
    const float per_sample = 1 / (float)(count + 1);
#pragma omp simd
    for (int i = 0; i < HISTORY; i++) {
        const float along = (float)(i + 1) * per_sample;
        tapers[i] = along * (1 - along * along);
    }
}

// Takes the errors, `count` + 1 of each, through one reflection, and replaces that with the next:
// the one that leaves the least of them.
PV_INLINE void reflect(pv_band_sample *reflection, pv_band_sample *forward,
                       pv_band_sample *backward, int count, const pv_lanes *floor) {
    float tapers[HISTORY + 1] = {0};
    fill_tapers(tapers + 1, count);
    const pv_lanes re = reflection->re, im = reflection->im;
    pv_lanes sum_re = {0}, sum_im = {0}, energy = *floor, last_re = {0}, last_im = {0};
    for (int i = 0; i <= count; i++) {
        const pv_lanes f_re = forward[i].re, f_im = forward[i].im;
        const pv_lanes b_re = backward[i].re, b_im = backward[i].im;
        const pv_lanes next_re = forward[i].re = f_re + re * b_re - im * b_im;
        const pv_lanes next_im = forward[i].im = f_im + re * b_im + im * b_re;
        sum_re += tapers[i] * (last_re * next_re + last_im * next_im);
        sum_im += tapers[i] * (last_re * next_im - last_im * next_re);
        energy += tapers[i] *
                  (next_re * next_re + next_im * next_im + last_re * last_re + last_im * last_im);
        last_re = backward[i].re = b_re + re * f_re + im * f_im;
        last_im = backward[i].im = b_im + re * f_im - im * f_re;
    }
    reflection->re = -2 * sum_re / energy;
    reflection->im = -2 * sum_im / energy;
}

// Levinson's step, from one order's weights to the next's.
PV_INLINE void raise_order(pv_band_sample *weights, int order, const pv_band_sample *reflection) {
    const pv_lanes re = reflection->re, im = reflection->im;
    for (pv_band_sample *low = weights, *high = weights + order; low <= high; low++, high--) {
        const pv_lanes low_re = low->re, low_im = low->im, high_re = high->re, high_im = high->im;
        low->re = low_re + re * high_re + im * high_im;
        low->im = low_im + im * high_re - re * high_im;
        high->re = high_re + re * low_re + im * low_im;
        high->im = high_im + im * low_re - re * low_im;
    }
}

PV_LOCAL_KERNEL(fit, (pv_band_sample * weights, const pv_band_sample *history),
                (weights, history)) {
    _Alignas(sizeof(pv_lanes)) pv_band_sample forward[HISTORY], backward[HISTORY];
    pv_band_sample reflection = {0};
    pv_lanes floor = {0};
    for (int i = 0; i < HISTORY; i++) {
        const pv_lanes re = forward[i].re = backward[i].re = history[i].re;
        const pv_lanes im = forward[i].im = backward[i].im = history[i].im;
        floor += re * re + im * im;
    }
    floor = EXPLAINED * floor + PV_TINY;
    memset(weights, 0, (ORDER + 1) * sizeof *weights);
    weights->re += 1;
    for (int order = 1; order <= ORDER; order++) {
        reflect(&reflection, forward + order - 1, backward, HISTORY - order, &floor);
        raise_order(weights, order, &reflection);
    }
}

void pv_band_predictor_fit(pv_band_predictor *predictor, const pv_band_sample *end) {
    fit(predictor->weights, end - HISTORY);
}

// The sums are kept apart, so that none waits long for the one before.
PV_INLINE void predict_one(pv_band_sample *to, const pv_band_sample *next,
                           const pv_band_sample *weights) {
    pv_lanes re_re = {0}, re_im = {0}, im_re = {0}, im_im = {0};
#pragma GCC unroll 8
    for (long back = ORDER; back > 0; back--) {
        re_re += weights[back].re * next[-back].re;
        re_im += weights[back].re * next[-back].im;
        im_re += weights[back].im * next[-back].re;
        im_im += weights[back].im * next[-back].im;
    }
    to->re = im_im - re_re;
    to->im = -re_im - im_re;
}

// The most power that a band has had lately. It is less by as much as the last samples fell short
// of their predictions, or the ghost of a sound that has stopped would ring on.
PV_INLINE void find_limit(pv_lanes *limit, const pv_band_sample *weights,
                          const pv_band_sample *future) {
    pv_lanes most = {0}, heard = {0}, expected = {0};
    for (const pv_band_sample *known = future - ORDER; known < future; known++) {
        const pv_lanes power = known->re * known->re + known->im * known->im;
#pragma omp simd
        for (int b = 0; b < PV_LANES; b++)
            most[b] = pv_maxf(most[b], power[b]);
        if (known < future - TRIED)
            continue;
        pv_band_sample guess;
        predict_one(&guess, known, weights);
        heard += power;
        expected += guess.re * guess.re + guess.im * guess.im;
    }
#pragma omp simd
    for (int b = 0; b < PV_LANES; b++)
        (*limit)[b] = most[b] * pv_minf(1, heard[b] / (expected[b] + PV_TINY));
}

// Stable or not, a predictor rings far too loudly when the last samples do not suit it, as after
// an attack. Each sample is therefore limited before the next is made from it, and the limit
// falls as it is hit, so that what has gone astray dies away.
PV_LOCAL_KERNEL(extend,
                (const pv_band_sample *weights, const pv_lanes *headroom, pv_band_sample *future,
                 int count),
                (weights, headroom, future, count)) {
    pv_lanes most;
    find_limit(&most, weights, future);
    most *= *headroom;
    for (pv_band_sample *next = future; next < future + count; next++) {
        predict_one(next, next, weights);
        pv_lanes gain = next->re * next->re + next->im * next->im;
#pragma omp simd
        for (int b = 0; b < PV_LANES; b++)
            gain[b] = pv_sqrt(most[b] / (pv_maxf(gain[b], most[b]) + PV_TINY));
        most *= gain;
        next->re *= gain;
        next->im *= gain;
    }
}

void pv_band_predictor_extend(const pv_band_predictor *predictor, const pv_lanes *headroom,
                              pv_band_sample *future, int count) {
    extend(predictor->weights, headroom, future, count);
}
