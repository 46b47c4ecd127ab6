// The local maxima of a power spectrum, and the hills around them.
#ifndef PV_MAXIMA_H
#define PV_MAXIMA_H

// Lists, rising, the bins from `first` to before `end` that exceed `floor` and the bin below, and
// are no lower than the bin above. `power` needs its guard bins; `bins` needs room for
// (end - first) / 2 + 2. Returns how many there are.
int pv_find_maxima(const float *power, int first, int end, float floor, int *bins);

// Cuts bins 0 to `count` - 1 into hills at the minima: bin k lies on hill[k], whose top is the bin
// tops[hill[k]]. `tops` needs room for count / 2 + 2. Returns the number of hills, at least 1.
int pv_find_hills(const float *power, int count, int *tops, int *hill);

// The same without the tops.
int pv_number_hills(const float *power, int count, int *hill);

// to[k] = of_hills[hill[k]]. `of_hills` needs its guard bins.
void pv_spread_hills(float *to, const float *of_hills, const int *hill, int count);

#endif
