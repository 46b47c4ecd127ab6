// A linear predictor fitted to the sound before the attack cancels whatever was already ringing.
// The attack is the most likely point at which the variance of the remainder steps up.
#include "onset/locate.h"

#include "dsp/vector.h"
#include "dsp/window.h"
#include "onset/method.h"

enum { ORDER = 8 };

#define CONTEXT_MS 8.0
#define CELL_MS 0.18
#define NOISE_FLOOR 1e-5 // -50 dB: keeps the predictor well conditioned
#define UNHEARD 1e-10f   // of the attack's energy: a context that faint is silence
#define FORERUNNER 1e-3f // what is 30 dB under the attack's peak is not yet the attack
#define USUAL_AGE 0.4f   // of the reach: where the attack probably is when the sound hardly tells
#define PRIOR 30.0f

struct pv_locator {
    int context, cell, longest; // in samples
    float *window, *samples, *energy, *gain;
};

pv_locator *pv_locator_create(pv_arena *arena, double rate, int longest_reach) {
    pv_locator *l = PV_TAKE(arena, pv_locator, 1);
    if (!l)
        return NULL;
    l->cell = pv_samples_in_ms(CELL_MS, rate);
    l->context = l->cell * pv_max(2 * ORDER, pv_samples_in_ms(CONTEXT_MS, rate) / l->cell);
    l->longest = l->context + longest_reach;
    l->window = pv_hann_create(arena, l->context);
    l->samples = PV_TAKE(arena, float, l->longest);
    l->energy = PV_TAKE(arena, float, l->longest / l->cell + 1);
    l->gain = PV_TAKE(arena, float, l->longest / l->cell + 1);
    return arena->failed ? NULL : l;
}

int pv_locator_history(const pv_locator *l) {
    return l->longest + ORDER;
}

// Levinson's recursion. The error is the sum of taps[k] * x[-k].
static void fit_predictor(pv_locator *l, const float *context, float unheard, float *taps) {
    double lagged[ORDER + 1], a[ORDER + 1] = {1};
    pv_multiply(l->samples, context, l->window, l->context);
    for (int k = 0; k <= ORDER; k++) {
        float sum;
        pv_dot(&sum, l->samples, l->samples + k, l->context - k);
        lagged[k] = sum;
    }
    double error = lagged[0] * (1 + NOISE_FLOOR) + unheard + PV_TINY;
    for (int m = 1; m <= ORDER; m++) {
        double sum = 0;
        for (int k = 0; k < m; k++)
            sum -= a[k] * lagged[m - k];
        const double reflection = sum / error;
        if (!(fabs(reflection) < 1))
            break;
        for (int k = 0; k <= m / 2; k++) {
            const double low = a[k], high = a[m - k];
            a[k] = low + reflection * high;
            a[m - k] = high + reflection * low;
        }
        error *= 1 - reflection * reflection;
    }
    for (int k = 0; k <= ORDER; k++)
        taps[k] = (float)a[k];
}

PV_LOCAL_KERNEL(squared_errors, (float *to, const float *x, const float *taps, int n),
                (to, x, taps, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++) {
        float error = 0;
        for (int k = 0; k <= ORDER; k++)
            error += taps[k] * x[i - k];
        to[i] = error * error;
    }
}

// The log likelihood of a step up before each cell, given the running sums of the cells' energies.
PV_LOCAL_KERNEL(step_likelihoods, (float *to, const float *sums, float least, int first, int n),
                (to, sums, least, first, n)) {
    const float total = sums[n];
#pragma omp simd
    for (int i = first; i < n; i++) {
        float before = sums[i] / (float)i + least;
        float after = (total - sums[i]) / (float)(n - i) + least;
        float fit = -(float)i * pv_log2(before) - (float)(n - i) * pv_log2(after);
        float unusual = (float)(n - i) / (float)(n - first) - USUAL_AGE;
        to[i] = after > before ? fit - PRIOR * unusual * unusual : -INFINITY;
    }
}

int pv_locate(pv_locator *l, const float *now, int reach) {
    const int first = l->context / l->cell, cells = first + reach / l->cell;
    const float *start = now - cells * l->cell;
    float taps[ORDER + 1], peak = 0, energy;
    pv_dot(&energy, start, start, cells * l->cell);
    fit_predictor(l, start, UNHEARD * energy, taps);
    squared_errors(l->samples, start, taps, cells * l->cell);
    for (int i = 0; i < cells; i++) {
        float sum = 0;
        for (int k = 0; k < l->cell; k++)
            sum += l->samples[i * l->cell + k];
        peak = pv_maxf(peak, sum);
        l->energy[i + 1] = l->energy[i] + sum;
    }
    step_likelihoods(l->gain, l->energy, FORERUNNER * peak + PV_TINY, first, cells);
    int best = (first + cells) / 2; // when nothing steps up
    for (int i = first; i < cells; i++)
        if (l->gain[i] > l->gain[best])
            best = i;
    return (cells - best) * l->cell;
}
