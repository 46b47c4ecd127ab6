#include "stretch/psola/periodicity.h"

#include "dsp/numbers.h"

#define LOW_RATE 7350.0
#define LOWEST_HZ 58.5
#define HIGHEST_HZ 1100.0
#define SPAN_SECONDS 0.028
// Clarity, up to 1, is how alike the sound is to itself a period later. A period is taken up above
// the first clarity, and given up below the second.
#define VOICED 0.6f
#define STILL_VOICED 0.5f
// In clarity, for each octave: a longer lag must be better by the first, since every multiple of a
// period is one too, and a leap from the last period by the second.
#define LENGTH_COST 0.06f
#define LEAP_COST 0.6f
// The clearer the clearest lag, the less of that length cost there is, down to this. Otherwise half
// a period would win wherever a formant makes the second harmonic much the strongest.
#define LEAST_LENGTH_COST 0.02f

enum { RUN = PV_CORRELATION_RUN };

pv_periodicity pv_periodicity_create(pv_arena *arena, double rate) {
    const int factor = pv_max((int)lround(rate / LOW_RATE), 1);
    const int longest = (int)(rate / LOWEST_HZ), span = (int)(SPAN_SECONDS * rate / factor);
    const int lags = (longest / factor + 2 + RUN - 1) / RUN * RUN, count = span + lags;
    return (pv_periodicity){.factor = factor,
                            .shortest = pv_max((int)(rate / HIGHEST_HZ), 4 * factor),
                            .longest = longest,
                            .span = span,
                            .lags = lags,
                            .samples = PV_TAKE(arena, float, (count + 2) * factor),
                            .scratch = PV_TAKE(arena, float, (count + 2) * factor),
                            .low = PV_TAKE(arena, float, count + 2),
                            .alike = PV_TAKE(arena, float, count),
                            .energies = PV_TAKE(arena, double, count + 1)};
}

// Sums of `factor` samples, smoothed once more, and without their mean.
PV_LOCAL_KERNEL(decimate, (const pv_periodicity *p, int count), (p, count)) {
    float *sums = p->scratch, *low = p->low;
    const int factor = p->factor, length = (count + 1) * factor + 1;
    pv_copy(sums, p->samples, length);
    for (int i = 1; i < factor; i++)
        pv_add_scaled(sums, p->samples + i, 1, length);
    for (int i = 0; i < count; i++, sums += factor)
        low[i] = sums[0] + 2 * sums[factor] + sums[2 * factor];
    pv_add_constant(low, -pv_sum(low, count) / (float)count, count);
    double energy = 0;
    for (int i = 0; i < count; i++)
        p->energies[i + 1] = energy += low[i] * low[i];
}

// Each pair of spans lies about evenly around `centre`, as far as the sound goes.
PV_LOCAL_KERNEL(correlate, (const pv_periodicity *p, int centre, int count), (p, centre, count)) {
    const int span = p->span;
    for (int lag = 0; lag < p->lags; lag += RUN) {
        // The later span is the fixed one, so that live it ends with the newest sample.
        const int late =
            pv_max(pv_min(centre + (lag + RUN / 2 - span) / 2, count - span), lag + RUN - 1);
        const int early = late - (lag + RUN - 1);
        const double *energies = p->energies + early;
        const float own = sqrtf((float)(p->energies[late + span] - p->energies[late]) + PV_TINY);
        float products[RUN];
        pv_correlate(products, p->low + early, p->low + late, span, RUN);
#pragma omp simd
        for (int i = 0; i < RUN; i++)
            products[i] /= own * pv_sqrt((float)(energies[i + span] - energies[i]) + PV_TINY);
        for (int i = 0; i < RUN; i++)
            p->alike[lag + i] = products[RUN - 1 - i];
    }
}

typedef struct {
    float period, clarity; // both 0 if there is none
} peak;

static peak peak_at(const pv_periodicity *p, int lag) {
    const float *alike = p->alike;
    if (alike[lag] <= alike[lag - 1] || alike[lag] < alike[lag + 1] || alike[lag] <= 0)
        return (peak){0};
    const float between = pv_vertex(alike[lag - 1], alike[lag], alike[lag + 1], PV_TINY);
    return (peak){((float)lag + between) * (float)p->factor,
                  alike[lag] + (alike[lag + 1] - alike[lag - 1]) * between / 4};
}

double pv_periodicity_find(const pv_periodicity *p, pv_reading reading, double place, double last) {
    const int lags = p->longest / p->factor, count = p->span + p->lags;
    const int length = (count + 2) * p->factor;
    const int64_t centre = llround(place);
    const int64_t first = pv_reading_fit(reading, centre - length / 2, length);
    pv_reading_get(reading, first, length, p->samples, p->scratch);
    decimate(p, count);
    correlate(p, (int)fmin((double)(centre - first) / p->factor, count), count);

    int first_lag = 1;
    while (first_lag < lags && p->alike[first_lag] > 0) // rumble is alike at any short lag
        first_lag++;
    first_lag = pv_max(first_lag, p->shortest / p->factor);

    float clearest = 0;
    for (int lag = first_lag; lag <= lags; lag++)
        clearest = pv_maxf(clearest, peak_at(p, lag).clarity);
    const float length_cost = pv_minf(LENGTH_COST, LEAST_LENGTH_COST + 1 - clearest);
    float best_score = -INFINITY;
    peak best = {0};
    for (int lag = first_lag; lag <= lags; lag++) {
        const peak found = peak_at(p, lag);
        if (found.clarity == 0)
            continue;
        const float leap = last > 0 ? pv_minf(fabsf(pv_log2(found.period / (float)last)), 1) : 0;
        const float score = found.clarity - length_cost * pv_log2(found.period) -
                            LEAP_COST * leap * (1 - found.clarity * found.clarity);
        if (score > best_score) {
            best_score = score;
            best = found;
        }
    }
    return best.clarity > (last > 0 ? STILL_VOICED : VOICED) ? best.period : 0;
}
