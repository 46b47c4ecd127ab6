#include "stretch/spectral/peak_lock.h"

#include "analysis/maxima.h"
#include "dsp/numbers.h"
#include "dsp/reframe.h"
#include "dsp/vector.h"

pv_lock pv_lock_create(pv_arena *arena, int size, int bins) {
    return (pv_lock){
        .bins = bins,
        .peaks = PV_TAKE(arena, int, bins / 2 + 2),
        .region = PV_TAKE(arena, int, bins + 1),
        .of_regions = pv_spectrum_create(arena, size),
        .fit = pv_bins_create(arena, size),
        .votes = pv_spectrum_create(arena, size),
        .keeps = pv_bins_create(arena, size),
        .weights = pv_bins_create(arena, size),
    };
}

void pv_lock_find_regions(pv_lock *lock, const float *power) {
    lock->regions = pv_find_regions(power, lock->bins, lock->peaks, lock->region);
}

// Adds last * conj(now), each under the other's Hann window as well as its own. Both then show the
// same stretch of time, so all the bins of a partial agree.
PV_LOCAL_KERNEL(add_overlap,
                (pv_spectrum to, pv_spectrum last, pv_spectrum now, float turns, int bins),
                (to, last, now, turns, bins)) {
    const float c = pv_cos_turns(turns) / 2, s = pv_sin_turns(turns) / 2;
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float *ar = last.re + k, *ai = last.im + k, *br = now.re + k, *bi = now.im + k;
        const float last_re = ar[0] + c * (ar[-1] + ar[1]) + s * (ai[-1] - ai[1]);
        const float last_im = ai[0] + c * (ai[-1] + ai[1]) - s * (ar[-1] - ar[1]);
        const float now_re = br[0] + c * (br[-1] + br[1]) - s * (bi[-1] - bi[1]);
        const float now_im = bi[0] + c * (bi[-1] + bi[1]) + s * (br[-1] - br[1]);
        to.re[k] += last_re * now_re + last_im * now_im;
        to.im[k] += last_im * now_re - last_re * now_im;
    }
}

void pv_lock_add_votes(pv_lock *lock, pv_spectrum last, pv_spectrum now, float hop_share) {
    pv_mirror_below_zero(last, 1);
    pv_mirror_below_zero(now, 1);
    add_overlap(lock->votes, last, now, hop_share, lock->bins);
}

// Votes are products of spectra, whose squares could overflow.
PV_INLINE float length(float re, float im) {
    const float shrink = 0x1p-16f;
    return pv_sqrt(shrink * re * (shrink * re) + shrink * im * (shrink * im));
}

PV_LOCAL_KERNEL(weigh, (float *weights, pv_spectrum votes, int n), (weights, votes, n)) {
#pragma omp simd
    for (int k = 0; k < n; k++)
        weights[k] = length(votes.re[k], votes.im[k]);
}

PV_LOCAL_KERNEL(rate_fit, (float *fit, pv_spectrum sums, int n), (fit, sums, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++)
        fit[i] = pv_minf(1, (length(sums.re[i], sums.im[i]) + PV_TINY) / (fit[i] + PV_TINY));
}

typedef struct {
    float re, im, weight;
} tally;

// A running sum that starts again at each region, with no branch to mispredict.
PV_INLINE void count_vote(const pv_lock *lock, tally *sum, int k, bool weighed) {
    const int region = lock->region[k];
    const float keep = lock->keeps[k];
    lock->of_regions.re[region] = sum->re = keep * sum->re + lock->votes.re[k];
    lock->of_regions.im[region] = sum->im = keep * sum->im + lock->votes.im[k];
    if (weighed)
        lock->fit[region] = sum->weight = keep * sum->weight + lock->weights[k];
}

// Each sum waits on the one before it, so two halves are run side by side.
PV_INLINE void sum_regions(pv_lock lock, bool weighed) {
#pragma omp simd
    for (int k = 1; k < lock.bins; k++)
        lock.keeps[k] = (float)(1 + lock.region[k - 1] - lock.region[k]);
    int middle = lock.bins / 2;
    while (middle > 0 && lock.keeps[middle] > 0)
        middle--;
    tally low = {0}, high = {0};
    for (int k = 0; k < middle; k++) {
        count_vote(&lock, &low, k, weighed);
        count_vote(&lock, &high, middle + k, weighed);
    }
    for (int k = 2 * middle; k < lock.bins; k++)
        count_vote(&lock, &high, k, weighed);
}

PV_LOCAL_KERNEL(count_votes, (pv_lock lock, bool weighed), (lock, weighed)) {
    if (weighed)
        sum_regions(lock, true);
    else
        sum_regions(lock, false);
}

void pv_lock_count(pv_lock *lock) {
    count_votes(*lock, false);
    pv_normalise(lock->of_regions, lock->of_regions, lock->regions);
}

void pv_lock_count_and_rate(pv_lock *lock) {
    weigh(lock->weights, lock->votes, lock->bins);
    count_votes(*lock, true);
    rate_fit(lock->fit, lock->of_regions, lock->regions);
    pv_normalise(lock->of_regions, lock->of_regions, lock->regions);
}

PV_LOCAL_KERNEL(find_changes, (pv_spectrum own, pv_draw draw, int n), (own, draw, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++) {
        const float re = draw.goals.re[i] * own.re[i] + draw.goals.im[i] * own.im[i];
        const float im = draw.goals.im[i] * own.re[i] - draw.goals.re[i] * own.im[i];
        own.re[i] = 1 + draw.pulls[i] * (re - 1);
        own.im[i] = draw.pulls[i] * im;
    }
}

PV_LOCAL_KERNEL(lower_fit, (float *fit, const float *cosines, int n), (fit, cosines, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++)
        fit[i] *= pv_maxf(cosines[i], 0);
}

void pv_lock_draw(pv_lock *lock, pv_draw draw) {
    find_changes(lock->of_regions, draw, lock->regions);
    pv_normalise(lock->of_regions, lock->of_regions, lock->regions);
    lower_fit(lock->fit, lock->of_regions.re, lock->regions);
}
