#include "stretch/psola/agreement.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"

// Samples are picked at this rate with no filter, so that the treble folds down and is judged too.
#define LOW_RATE 7350.0
enum { SIZE = 512, HOP = SIZE / 4, BINS = SIZE / 2 }; // 70 ms
#define LOWEST_HZ 50.0                                // below, grains have an offset
#define LACKING 5.0f                                  // times softer, a partial is not there
#define MEMORY_SECONDS 0.5f
#define DOUBTED_SECONDS 0.3f // of that memory are left after a gap
#define LEVEL_SECONDS 0.15f
#define FALL_SECONDS 3.0f // of what counts as loud
#define LOUD 0.1f // of the loudest magnitude: a softer look counts for less, a pause not at all
#define MOST_GAIN 2.0f // either way

pv_agreement pv_agreement_create(pv_arena *arena, double rate) {
    const int factor = pv_max((int)lround(rate / LOW_RATE), 1);
    return (pv_agreement){
        .factor = factor,
        .lowest_bin = (int)ceil(LOWEST_HZ * SIZE * factor / rate),
        .seconds = (float)(HOP * factor / rate),
        .fft = pv_fft_create(arena, SIZE),
        .window = pv_hann_create(arena, SIZE),
        .heard = {PV_TAKE(arena, float, SIZE), PV_TAKE(arena, float, SIZE)},
        .power = {pv_bins_create(arena, SIZE), pv_bins_create(arena, SIZE)},
        .spectrum = pv_spectrum_create(arena, SIZE),
    };
}

void pv_agreement_resume(pv_agreement *a) {
    a->filled = a->skip = 0;
}

void pv_agreement_doubt(pv_agreement *a) {
    a->evidence = pv_minf(a->evidence, DOUBTED_SECONDS);
}

void pv_agreement_restart(pv_agreement *a) {
    pv_agreement_resume(a);
    a->loudest = a->evidence = a->powers[0] = a->powers[1] = 0;
    a->mismatch = a->latest = 1;
}

// The sums of the magnitudes that are not in common, and of all.
PV_LOCAL_KERNEL(compare, (float *sums, const float *a, const float *b, int count),
                (sums, a, b, count)) {
    float apart = 0, all = 0;
#pragma omp simd reduction(+ : apart, all)
    for (int k = 0; k < count; k++) {
        const float one = pv_sqrt(pv_mean_around(a + k, 1)),
                    other = pv_sqrt(pv_mean_around(b + k, 1));
        apart += pv_maxf(pv_maxf(one - LACKING * other, other - LACKING * one), 0);
        all += (one + other) / 2;
    }
    sums[0] = apart;
    sums[1] = all;
}

static void look(pv_agreement *a) {
    const int first = a->lowest_bin, count = BINS - first;
    for (int i = 0; i < 2; i++) {
        pv_fft_forward(a->fft, a->heard[i], a->window, a->spectrum);
        pv_power(a->power[i], a->spectrum, BINS + 1);
        a->powers[i] +=
            a->seconds / LEVEL_SECONDS * (pv_sum(a->power[i] + first, count) - a->powers[i]);
    }
    float sums[2];
    compare(sums, a->power[0] + first, a->power[1] + first, count);
    const float all = sums[1] + sqrtf(PV_TINY), share = sums[0] / all;
    a->loudest = pv_maxf(all, a->loudest * (1 - a->seconds / FALL_SECONDS));
    const float weight = pv_minf(sums[1] / (LOUD * a->loudest), 1);
    a->evidence = pv_minf(a->evidence + weight * a->seconds, MEMORY_SECONDS);
    a->mismatch += weight * a->seconds / (a->evidence + PV_TINY) * (share - a->mismatch);
    a->latest = weight * share;
}

bool pv_agreement_hear(pv_agreement *a, const float *vocoder, const float *grains, int count) {
    bool has_looked = false;
    int i = a->skip;
    for (; i < count; i += a->factor) {
        a->heard[0][a->filled] = vocoder[i];
        a->heard[1][a->filled] = grains[i];
        if (++a->filled < SIZE)
            continue;
        look(a);
        has_looked = true;
        a->filled -= HOP;
        pv_copy(a->heard[0], a->heard[0] + HOP, a->filled);
        pv_copy(a->heard[1], a->heard[1] + HOP, a->filled);
    }
    a->skip = i - count;
    return has_looked;
}

// Over whole periods under a Hann window, so that no other harmonic has a say.
double pv_agreement_lead(const pv_agreement *a, double period) {
    const int periods = 3, count = (int)lround(periods * period / a->factor);
    float turns[2];
    if (count < 2 * periods || count > a->filled)
        return 0;
    for (int which = 0; which < 2; which++) {
        const float *x = a->heard[which] + a->filled - count;
        float re = 0, im = 0;
        for (int i = 0; i < count; i++) {
            const float along = (float)i / (float)count, sample = x[i] * (1 - pv_cos_turns(along));
            re += sample * pv_cos_turns((float)periods * along);
            im -= sample * pv_sin_turns((float)periods * along);
        }
        turns[which] = pv_angle_turns(im, re);
    }
    return period * pv_wrap_turns(turns[1] - turns[0]);
}

float pv_agreement_gain(const pv_agreement *a) {
    const float gain = sqrtf((a->powers[0] + PV_TINY) / (a->powers[1] + PV_TINY));
    return pv_clampf(gain, 1 / MOST_GAIN, MOST_GAIN);
}
