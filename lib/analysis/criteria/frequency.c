#include "analysis/criteria/criteria.h"

#include "analysis/estimator.h"
#include "dsp/numbers.h"

// Hammer's xi, which he leaves open, in bins: 4 Hz at his sizes.
#define MOST_CHANGE 0.2f

struct pv_frequency_criterion {
    float *now, *before; // each bin's frequency
    pv_spectrum cross;
    bool started;
};

pv_frequency_criterion *pv_frequency_criterion_create(pv_arena *arena, int size) {
    pv_frequency_criterion *criterion = PV_TAKE(arena, pv_frequency_criterion, 1);
    if (criterion) {
        criterion->now = pv_bins_create(arena, size);
        criterion->before = pv_bins_create(arena, size);
        criterion->cross = pv_spectrum_create(arena, size);
    }
    return criterion;
}

void pv_frequency_criterion_clear(pv_frequency_criterion *criterion) {
    criterion->started = false;
}

void pv_criterion_frequency(pv_frequency_criterion *criterion, pv_peaks *peaks,
                            const pv_snapshot *frame) {
    float *now = criterion->before, *before = criterion->now;
    pv_bin_frequencies_phase(now, criterion->cross, frame);
    int kept = 0;
    for (int i = 0; i < peaks->count; i++) {
        const int bin = peaks->peak[i].bin;
        float change = 0;
        for (int k = bin - 1; k <= bin + 1; k++)
            change = pv_maxf(change, fabsf(now[k] - (criterion->started ? before[k] : now[bin])));
        if (change < MOST_CHANGE)
            peaks->peak[kept++] = peaks->peak[i];
    }
    peaks->count = kept;
    criterion->now = now;
    criterion->before = before;
    criterion->started = true;
}
