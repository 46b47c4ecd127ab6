#include "stretch/auto/output/resynthesis.h"

#include "dsp/numbers.h"
#include "dsp/random.h"
#include "dsp/vector.h"

enum { FIRST_BLURRED = 10 }; // group: a colour is smoothed no wider than about two bands of hearing
enum { GROUP = 4 };          // bins that are smoothed as one

struct pv_resynthesis {
    uint32_t seed;
    pv_random random;
    pv_spectrum phasors; // two pools
    int pool;            // half the length of each
    float *colour;
    float *first, *second, *spare; // a group
};

pv_resynthesis *pv_resynthesis_create(pv_arena *arena, const pv_plan *plan, uint32_t seed) {
    pv_resynthesis *noise = PV_TAKE(arena, pv_resynthesis, 1);
    if (noise)
        *noise = (pv_resynthesis){
            .pool = plan->bins,
            .seed = seed,
            .phasors = pv_spectrum_create(arena, 8 * plan->bins),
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

void pv_resynthesis_restart(pv_resynthesis *noise) {
    noise->random = pv_random_seeded(noise->seed);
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

// The mean power of the noise around each bin: partials are left out, so none is smeared into it.
PV_LOCAL_KERNEL(find_colour,
                (pv_resynthesis * noise, const float *power, const float *amount, int bins),
                (noise, power, amount, bins)) {
    float *colour = noise->colour, *energy = noise->first, *weight = noise->second;
    const int groups = bins / GROUP;
    pv_multiply(colour, power, amount, bins);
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
            gain * pv_sqrt(pv_minf(amount[k] * colour[k] / (power[k] + PV_TINY), 1e6f));
        turn.re[k] = size * (a.re[k] * b.re[k] - a.im[k] * b.im[k]);
        turn.im[k] = size * (a.re[k] * b.im[k] + a.im[k] * b.re[k]);
    }
}

// The product of two runs of random phasors, each from anywhere in its own pool, is as good as new.
static pv_spectrum draw(pv_resynthesis *noise, int which) {
    const uint32_t offset = pv_hash(pv_random_reserve(&noise->random, 1)) % (uint32_t)noise->pool;
    return pv_spectrum_from(noise->phasors, 2 * which * noise->pool + (int)offset);
}

void pv_resynthesis_draw(pv_resynthesis *noise, const float *power, const float *amount, float gain,
                         pv_spectrum turn, int bins) {
    const pv_spectrum first = draw(noise, 0), second = draw(noise, 1);
    find_colour(noise, power, amount, bins);
    scatter(turn, noise->colour, power, amount, gain, first, second, bins);
}
