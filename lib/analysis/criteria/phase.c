#include "analysis/criteria/criteria.h"

#include "dsp/numbers.h"

// Hammer's zeta, which he leaves open: 17 degrees passes a steady partial 20 dB over the noise.
#define LEAST_COSINE 0.956f

static bool in_phase(pv_spectrum x, int a, int b) {
    double along = (double)x.re[a] * x.re[b] + (double)x.im[a] * x.im[b];
    double across = (double)x.im[a] * x.re[b] - (double)x.re[a] * x.im[b];
    return along > LEAST_COSINE * sqrt(along * along + across * across);
}

void pv_criterion_phase(pv_peaks *peaks, const pv_snapshot *frame) {
    int kept = 0;
    for (int i = 0; i < peaks->count; i++) {
        const int bin = peaks->peak[i].bin;
        const pv_spectrum now = pv_snapshot_loudest(frame, bin)->now;
        if (in_phase(now, bin, bin - 1) && in_phase(now, bin, bin + 1))
            peaks->peak[kept++] = peaks->peak[i];
    }
    peaks->count = kept;
}
