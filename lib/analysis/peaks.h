// A list of spectral peaks, always by rising bin: pick it, then thin it (criteria/), then
// measure it (estimator.h). finder.h does all three. Only _create allocates.
#ifndef PV_PEAKS_H
#define PV_PEAKS_H

#include "dsp/arena.h"

typedef struct {
    int bin;
    float power;      // at `bin`, in the spectrum it was picked from
    float noise;      // the noise floor's power there, or 0 when that is not known
    int lower, upper; // the region of influence runs from bin - lower to bin + upper

    // From an estimator; amplitude and phase are those of the peak's loudest channel.
    float frequency; // bins
    float sweep;     // bins moved in a frame's length, when the list is `swept`
    float amplitude; // of the sinusoid: 1 is full scale
    float phase;     // of a cosine, in turns
} pv_peak;

typedef struct {
    pv_peak *peak;
    int count;
    int size;   // of the transform
    bool swept; // the estimator measured `sweep`
    int *order; // after pv_peaks_rank: indices into `peak`, loudest first
    float *keys;
} pv_peaks;

// Has room for every maximum of a `size`-point transform.
pv_peaks pv_peaks_create(pv_arena *arena, int size);

// Every local maximum of `power` in bins first .. last that is within `range_db` of the strongest.
void pv_peaks_pick(pv_peaks *peaks, const float *power, int first, int last, float range_db);

// Keeps the `most` with the greatest power, in time proportional to the list's length.
void pv_peaks_keep_loudest(pv_peaks *peaks, int most);

// Gives each peak the region that reaches down its slopes to the nearest minima.
void pv_peaks_find_regions(pv_peaks *peaks, const float *power);

// Fills `order` by amplitude, so call it after an estimator.
void pv_peaks_rank(pv_peaks *peaks);

// order[0] becomes the index of the greatest key, and so on. None may be NaN.
void pv_rank(int *order, const float *keys, int count);

void pv_peaks_copy(pv_peaks *to, const pv_peaks *from);

#endif
