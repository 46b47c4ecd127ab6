#include "stretch/auto/renewal.h"

#include "analysis/maxima.h"
#include "dsp/fade.h"
#include "dsp/random.h"
#include "dsp/vector.h"

// The floor is a mean of logarithms, which peaks barely lift; in noise it lies 2.5 dB below the
// mean power. A hill is noise while its top is under the first of these heights above the floor
// (log2 of power), and a partial from the second.
#define NOISE_HEIGHT 3.4f
#define PARTIAL_HEIGHT 4.6f
// Among resolved partials the valleys are deep, and the mean power is this far above the floor.
#define NOISE_SPREAD 1.4f
#define PARTIALS_SPREAD 2.4f
enum { FIRST_BLURRED = 10 }; // group: a colour is smoothed no wider than about two bands of hearing
enum { GROUP = 4 };          // bins that are smoothed as one

struct pv_renewal {
    int bins, groups; // of the frame last classified
    uint32_t seed;
    pv_random random;
    pv_spectrum phasors; // two pools
    int pool;            // half the length of each
    float *logs, *of_hills, *colour;
    float *first, *second, *spare; // a group
};

pv_renewal *pv_renewal_create(pv_arena *arena, const pv_plan *plan, uint32_t seed) {
    pv_renewal *noise = PV_TAKE(arena, pv_renewal, 1);
    if (noise)
        *noise = (pv_renewal){
            .pool = plan->bins,
            .seed = seed,
            .phasors = pv_spectrum_create(arena, 8 * plan->bins),
            .logs = pv_bins_create(arena, plan->size),
            .of_hills = pv_bins_create(arena, plan->size),
            .colour = pv_bins_create(arena, plan->size),
            .first = pv_bins_create(arena, plan->size / GROUP),
            .second = pv_bins_create(arena, plan->size / GROUP),
            .spare = pv_bins_create(arena, plan->size / GROUP),
        };
    if (arena->failed)
        return NULL;
    pv_random random = pv_random_seeded(~seed);
    for (int i = 0; i < 4 * plan->bins; i++)
        noise->phasors.re[i] = pv_uniform(&random);
    pv_phasors(noise->phasors, noise->phasors.re, 4 * plan->bins);
    return noise;
}

void pv_renewal_restart(pv_renewal *noise) {
    noise->random = pv_random_seeded(noise->seed);
}

// A float's bits are its logarithm plus a constant, to 0.13 dB.
PV_INLINE float rough_log2(float x) {
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    return (float)bits * 0x1p-23f;
}

PV_INLINE void gather(float *groups, const float *bins, int count) {
#pragma omp simd
    for (int g = 0; g < count; g++)
        groups[g] =
            (bins[GROUP * g] + bins[GROUP * g + 1] + bins[GROUP * g + 2] + bins[GROUP * g + 3]) /
            GROUP;
}

// One pass of a three-point mean over groups `stride` apart, from group `first` up.
PV_INLINE void blur(float *groups, float *spare, int count, int stride, int first) {
    for (int i = 1; i <= stride; i++) {
        groups[-i] = groups[i - 1];
        groups[count - 1 + i] = groups[count - i];
    }
#pragma omp simd
    for (int g = first; g < count; g++)
        spare[g] = (groups[g - stride] + groups[g] + groups[g + stride]) / 3;
    if (first < count)
        pv_copy(groups + first, spare + first, count - first);
}

// Over 3 groups from group `first` up, and over 9 from three times as high.
PV_INLINE void smooth(float *groups, float *spare, int count, int first) {
    blur(groups, spare, count, 1, first);
    blur(groups, spare, count, 3, 3 * first);
}

// Leaves in `logs` how noisy each bin would be as the top of a hill.
PV_LOCAL_KERNEL(rate_bins, (pv_renewal * noise, const float *power), (noise, power)) {
    float *logs = noise->logs, *floor = noise->first, *flatness = noise->second;
    const int groups = noise->groups, bins = noise->bins;
#pragma omp simd
    for (int k = 0; k < bins; k++)
        logs[k] = rough_log2(power[k] + PV_TINY);
    gather(floor, logs, groups);
    gather(flatness, power, groups);
    smooth(floor, noise->spare, groups, 0);
    smooth(flatness, noise->spare, groups, 0);
#pragma omp simd
    for (int g = 0; g < groups; g++) {
        const float spread = rough_log2(flatness[g] + PV_TINY) - floor[g];
        flatness[g] = pv_fade((PARTIALS_SPREAD - spread) * (1 / (PARTIALS_SPREAD - NOISE_SPREAD)));
    }
#pragma omp simd
    for (int g = 0; g < groups; g++)
        for (int k = GROUP * g; k < GROUP * (g + 1); k++)
            logs[k] = flatness[g] * pv_clampf((PARTIAL_HEIGHT - logs[k] + floor[g]) *
                                                  (1 / (PARTIAL_HEIGHT - NOISE_HEIGHT)),
                                              0, 1);
    logs[bins - 1] = logs[bins - 2];
}

void pv_renewal_classify(pv_renewal *noise, const float *power, const pv_lock *lock,
                         float *noisiness) {
    noise->bins = lock->bins;
    noise->groups = lock->bins / GROUP;
    rate_bins(noise, power);
    for (int i = 0; i < lock->hills; i++)
        noise->of_hills[i] = noise->logs[lock->tops[i]];
    pv_spread_hills(noisiness, noise->of_hills, lock->hill, noise->bins);
}

// The mean power of the noise around each bin: partials are left out, so none is smeared into it.
PV_LOCAL_KERNEL(find_colour, (pv_renewal * noise, const float *power, const float *amount),
                (noise, power, amount)) {
    float *colour = noise->colour, *energy = noise->first, *weight = noise->second;
    const int groups = noise->groups;
    pv_multiply(colour, power, amount, noise->bins);
    gather(energy, colour, groups);
    gather(weight, amount, groups);
    smooth(energy, noise->spare, groups, FIRST_BLURRED);
    smooth(weight, noise->spare, groups, FIRST_BLURRED);
#pragma omp simd
    for (int g = 0; g < groups; g++) {
        const float mean = energy[g] / (weight[g] + PV_TINY);
        for (int i = 0; i < GROUP; i++)
            colour[GROUP * g + i] = mean;
    }
}

PV_LOCAL_KERNEL(scatter,
                (pv_spectrum turn, const float *colour, const float *power, const float *amount,
                 float gain, pv_spectrum a, pv_spectrum b, int bins),
                (turn, colour, power, amount, gain, a, b, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float size =
            gain * sqrtf(pv_minf(amount[k] * colour[k] / (power[k] + PV_TINY), 1e6f));
        turn.re[k] += size * (a.re[k] * b.re[k] - a.im[k] * b.im[k]);
        turn.im[k] += size * (a.re[k] * b.im[k] + a.im[k] * b.re[k]);
    }
}

// The product of two runs of random phasors, each from anywhere in its own pool, is as good as new.
static pv_spectrum draw(pv_renewal *noise, int which) {
    const uint32_t offset = pv_hash(pv_random_reserve(&noise->random, 1)) % (uint32_t)noise->pool;
    return pv_spectrum_from(noise->phasors, 2 * which * noise->pool + (int)offset);
}

void pv_renewal_add(pv_renewal *noise, const float *power, const float *amount, float gain,
                    pv_spectrum turn) {
    const pv_spectrum first = draw(noise, 0), second = draw(noise, 1);
    find_colour(noise, power, amount);
    scatter(turn, noise->colour, power, amount, gain, first, second, noise->bins);
}
