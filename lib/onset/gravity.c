#include "onset/gravity.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

enum { MOST_BANDS = 64, MOST_HISTORY = 16 };

enum { STRETCH = 256 }; // bins walked at a time

enum { BINS_A_PEAK = 4 }; // the width of Hann's main lobe

struct pv_gravity_test {
    float hz_a_bin, least_energy;
    int bins;
    int current, history;                           // Fc and Fh, in frames
    float counts[2 + MOST_HISTORY][MOST_BANDS + 1]; // transient peaks, newest frame first
};

// The angle between neighbouring bins is the group delay, so the angle of their summed products is
// the energy-weighted mean delay of equation 4. Where peaks end cannot be predicted, so the walk
// has no branches: it writes at every bin, and moves on at a minimum.
int pv_gravity_peaks(const float *power, pv_spectrum slope, int bins, pv_gravity_peak *peaks) {
    float energy = 0, re = 0, im = 0;
    int count = 0, lower = 0;
    for (int first = 0; first < bins; first += STRETCH) {
        float sums_re[STRETCH + 1], sums_im[STRETCH + 1], centres[STRETCH];
        int ended = 0;
        for (int k = first; k < pv_min(bins, first + STRETCH); k++) {
            const int fell = power[k] < power[pv_max(0, k - 1)];
            const int last =
                (fell & (power[pv_min(bins - 1, k + 1)] >= power[k])) | (k + 1 == bins);
            const float kept = (float)(1 - last);
            energy += power[k];
            peaks[count + ended] = (pv_gravity_peak){lower, k + 1, energy, 0};
            sums_re[ended] = re;
            sums_im[ended] = im;
            energy *= kept;
            re = kept * (re + slope.re[k]);
            im = kept * (im + slope.im[k]);
            lower += last * (k + 1 - lower);
            ended += last;
        }
        pv_angles(centres, (pv_spectrum){sums_re, sums_im}, ended);
        for (int i = 0; i < ended; i++)
            peaks[count++].centre = centres[i];
    }
    return count;
}

pv_gravity_test *pv_gravity_test_create(pv_arena *arena, int size, int overlap, double rate,
                                        float least_energy) {
    pv_gravity_test *test = PV_TAKE(arena, pv_gravity_test, 1);
    if (!test)
        return NULL;
    test->hz_a_bin = (float)(rate / size);
    test->least_energy = least_energy;
    test->bins = size / 2;
    test->current = overlap >= 8 ? 2 : 1;
    test->history = pv_max(1, pv_min(overlap, MOST_HISTORY));
    return test;
}

void pv_gravity_test_clear(pv_gravity_test *test) {
    memset(test->counts, 0, sizeof test->counts);
}

// The probability from which `hits` in `trials` lies `g` standard deviations away: the higher one
// for a positive g.
static float likely_share(float hits, float trials, float g) {
    hits = pv_minf(hits, trials);
    const float spread = sqrtf(g * g + 4 * hits * (1 - hits / trials));
    return (g * g + 2 * hits + g * spread) / (2 * (g * g + trials));
}

float pv_gravity_test_frame(pv_gravity_test *test, const pv_gravity_peak *peaks, int count,
                            const pv_gravity_options *options) {
    const float width = pv_clampf((float)options->bandwidth_hz / test->hz_a_bin,
                                  (float)test->bins / MOST_BANDS, (float)test->bins);
    const float late = (float)options->k * PV_GRAVITY_CENTRED, g = (float)options->g;
    const int frames = test->current + test->history;
    memmove(test->counts + 1, test->counts, (size_t)(frames - 1) * sizeof *test->counts);
    memset(test->counts, 0, sizeof *test->counts);
    for (const pv_gravity_peak *peak = peaks; peak < peaks + count; peak++) {
        if (peak->centre <= late || peak->energy <= test->least_energy)
            continue;
        // A sharp attack has few, wide peaks. Each stands for all the narrow ones it covers.
        const int covered = pv_max(1, (peak->upper - peak->lower) / BINS_A_PEAK - 1);
        for (int i = 0; i < covered; i++)
            test->counts[0][pv_min(MOST_BANDS,
                                   (int)((float)(peak->lower + i * BINS_A_PEAK) / width))]++;
    }
    const float places = pv_maxf(1, width / BINS_A_PEAK);
    float greatest = 0;
    for (int band = 0; (float)band * width < (float)test->bins; band++) {
        float now = 0, before = 0;
        for (int age = 0; age < frames; age++)
            *(age < test->current ? &now : &before) += test->counts[age][band];
        const float ratio = likely_share(now, places * (float)test->current, -g) /
                            (likely_share(before, places * (float)test->history, g) + PV_TINY);
        greatest = pv_maxf(greatest, ratio);
    }
    return greatest;
}
