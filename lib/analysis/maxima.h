// The local maxima of a power spectrum, and the regions around them.
#ifndef PV_MAXIMA_H
#define PV_MAXIMA_H

// Lists, rising, the bins from `first` to before `end` that exceed `floor` and the bin below, and
// are no lower than the bin above. `power` needs its guard bins; `bins` needs room for
// (end - first) / 2 + 2. Returns how many there are.
int pv_find_maxima(const float *power, int first, int end, float floor, int *bins);

// Cuts bins 0 to `count` - 1 into regions at the minima: bin k lies on region[k], whose top is the
// bin peaks[region[k]]. `peaks` needs room for count / 2 + 2. Returns the number of regions, at
// least 1.
int pv_find_regions(const float *power, int count, int *peaks, int *region);

// The same without the peaks.
int pv_number_regions(const float *power, int count, int *region);

// to[k] = of_regions[region[k]]. `of_regions` needs its guard bins.
void pv_spread_regions(float *to, const float *of_regions, const int *region, int count);

#endif
