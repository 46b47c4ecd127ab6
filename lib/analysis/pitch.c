#include "analysis/pitch.h"

#include "dsp/numbers.h"

enum {
    VOTERS = 32,   // the loudest peaks; a whole number of vectors
    PROPOSERS = 4, // the loudest of those, whose subharmonics are the candidates
    DIVISORS = 16, // the highest harmonic that a proposer may be
};

// How far from a multiple a peak may lie: a share of its frequency plus some bins, but no more than
// a share of the fundamental, or a low enough one would explain anything.
#define TOLERANCE 0.03f
#define TOLERANCE_BINS 0.25f
#define WIDEST_TOLERANCE 0.2f
#define CHANCE (4.0f / 3) // the area under nearness, in tolerances
#define LOUD 0.3f         // of the loudest amplitude; the lowest such peak proposes too

typedef struct {
    float frequency[VOTERS], loudness[VOTERS], amplitude[VOTERS]; // loudest first, then zeros
    float total;
    int count, lowest; // `lowest`: which of the loud ones has the lowest frequency
} ballot;

static void fill_ballot(ballot *votes, const pv_peaks *peaks, const pv_pitch_rules *rules) {
    *votes = (ballot){0};
    for (const pv_peak *peak = peaks->peak; peak < peaks->peak + peaks->count; peak++) {
        if (peak->amplitude <= votes->amplitude[VOTERS - 1] || peak->frequency < rules->lowest)
            continue;
        votes->count = pv_min(votes->count + 1, VOTERS);
        int place = votes->count - 1;
        for (; place > 0 && votes->amplitude[place - 1] < peak->amplitude; place--) {
            votes->amplitude[place] = votes->amplitude[place - 1];
            votes->frequency[place] = votes->frequency[place - 1];
        }
        votes->amplitude[place] = peak->amplitude;
        votes->frequency[place] = peak->frequency;
    }
    for (int i = 0; i < votes->count; i++) {
        const float relative = votes->amplitude[i] / votes->amplitude[0];
        votes->total += votes->loudness[i] = pv_exp2(rules->exponent * pv_log2(relative + PV_TINY));
        if (relative > LOUD && votes->frequency[i] < votes->frequency[votes->lowest])
            votes->lowest = i;
    }
}

// In fundamentals; `inverse` is 1 over the fundamental.
PV_INLINE float tolerance(float harmonic, float inverse) {
    return pv_minf(TOLERANCE * harmonic + TOLERANCE_BINS * inverse, WIDEST_TOLERANCE);
}

// 1 on a harmonic, falling to 0 at the tolerance.
PV_INLINE float nearness(float ratio, float harmonic, float inverse) {
    const float off = (ratio - harmonic) / tolerance(harmonic, inverse);
    return pv_maxf(1 - off * off, 0);
}

// The same, less what a peak placed at random would get.
PV_INLINE float beyond_chance(float ratio, float harmonic, float inverse) {
    const float chance = CHANCE * tolerance(harmonic, inverse);
    return (nearness(ratio, harmonic, inverse) - chance) / (1 - chance);
}

PV_INLINE float harmonic_of(float ratio) {
    return pv_maxf(pv_round(ratio), 1);
}

PV_LOCAL_KERNEL(likelihood,
                (float *result, const ballot *votes, float fundamental,
                 const pv_pitch_rules *rules),
                (result, votes, fundamental, rules)) {
    const float inverse = 1 / fundamental;
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < VOTERS; i++) {
        const float ratio = votes->frequency[i] * inverse, harmonic = harmonic_of(ratio);
        sum += votes->loudness[i] * beyond_chance(ratio, harmonic, inverse) *
               pv_harmonic_weight(rules, harmonic);
    }
    *result = sum;
}

// The fundamental that the peaks near the harmonics of a first guess give, weighted by power.
static pv_pitch refine(const ballot *votes, float guess) {
    float along = 0, weights = 0, held = 0, power = 0;
    for (int i = 0; i < votes->count; i++) {
        const float ratio = votes->frequency[i] / guess, harmonic = harmonic_of(ratio);
        const float loudness = votes->loudness[i], fit = nearness(ratio, harmonic, 1 / guess);
        const float relative = votes->amplitude[i] / votes->amplitude[0];
        const float weight = loudness > 0 ? fit * relative * relative : 0;
        along += weight * votes->frequency[i];
        weights += weight * harmonic;
        held += loudness * beyond_chance(ratio, harmonic, 1 / guess);
        power += weight > 0 ? 0.5f * votes->amplitude[i] * votes->amplitude[i] : 0;
    }
    return weights > 0 ? (pv_pitch){along / weights, pv_maxf(held / votes->total, 0), power}
                       : (pv_pitch){0};
}

static pv_pitch likeliest(const ballot *votes, const pv_pitch_rules *rules) {
    float best = 0, most = 0;
    for (int i = 0; i < votes->count; i++) {
        if (i >= PROPOSERS && i != votes->lowest)
            continue;
        for (int divisor = 1; divisor <= DIVISORS; divisor++) {
            float candidate = votes->frequency[i] / (float)divisor, score;
            if (candidate < rules->lowest)
                break;
            likelihood(&score, votes, candidate, rules);
            if (score > most) {
                most = score;
                best = candidate;
            }
        }
    }
    const pv_pitch rough = best > 0 ? refine(votes, best) : (pv_pitch){0};
    return rough.frequency > 0 ? refine(votes, rough.frequency) : rough;
}

pv_pitch pv_pitch_find(const pv_peaks *peaks, const pv_pitch_rules *rules) {
    ballot votes;
    fill_ballot(&votes, peaks, rules);
    return likeliest(&votes, rules);
}
