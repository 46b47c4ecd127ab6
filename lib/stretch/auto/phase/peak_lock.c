#include "stretch/auto/phase/peak_lock.h"

#include "analysis/maxima.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/spectral/vocoder.h"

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

bool pv_return_to_source(const pv_plan *plan, const pv_frame *frame, pv_spectrum rotation,
                         int bins) {
    if (frame->first || frame->fresh) {
        pv_fill(rotation.re, 1, bins);
        pv_zero(rotation.im, bins);
        return true;
    }
    if (frame->settling)
        pv_settle(rotation, bins, (float)(frame->hop / plan->rate));
    return frame->settling;
}
