#include "analysis/criteria/criteria.h"

#include "dsp/numbers.h"

enum { REACH = 4 }; // Hammer's delta, which he leaves open: twice the main lobe, to admit chirps

// The distance to the lowest bin on one side, or 0 if that side fails.
static int side_minimum(const float *peak, int step, int room, float ceiling) {
    int lowest = 1;
    for (int distance = 2; distance <= pv_min(REACH, room); distance++)
        if (peak[distance * step] < peak[lowest * step])
            lowest = distance;
    bool falls = room >= 2 && peak[2 * step] < peak[step];
    return falls && peak[lowest * step] < ceiling ? lowest : 0;
}

void pv_criterion_lobe(pv_peaks *peaks, const float *power, float depth_db) {
    const float depth = powf(10, -0.1f * depth_db);
    int kept = 0;
    for (int i = 0; i < peaks->count; i++) {
        pv_peak peak = peaks->peak[i];
        const float *top = power + peak.bin;
        peak.lower = side_minimum(top, -1, peak.bin, *top * depth);
        peak.upper = side_minimum(top, 1, peaks->size / 2 - peak.bin, *top * depth);
        if (peak.lower && peak.upper)
            peaks->peak[kept++] = peak;
    }
    peaks->count = kept;
}
