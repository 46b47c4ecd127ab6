#include "analysis/criteria/criteria.h"

#include "analysis/criteria/series.h"
#include "analysis/estimator.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"

// Ratios of powers. A peak is measured against the floor, and against its own valleys, which rules
// out the ripples on the side of a partial that moves.
#define NEW_OVER_FLOOR 28.0f // 14.5 dB: white noise gets there once in thousands of frames
#define NEW_OVER_VALLEYS 16.0f
#define CONTINUED_OVER_FLOOR 5.0f
#define CONTINUED_OVER_VALLEYS 4.0f
#define STEADY_OVER_VALLEYS 1.5f
#define MASKING 300.0f // 25 dB under a bin within MASK_REACH, a new peak is a ripple all the same
enum { MASK_REACH = 6 };
enum { VALLEY_REACH = 12 }; // bins: half the lobe of a partial that sweeps 10 kHz a second

// How far a partial is followed from one frame to the next: bins, plus a share of its frequency.
#define FOLLOW_BINS 1.5f
#define FOLLOW_SHARE 0.03f
enum { FARTHEST_FOLLOW = 7 };

// Each quarter of a frame, a bin gains up to 1 of evidence for keeping its frequency, and loses
// for changing it by more than STEADY_BINS. Noise stays put for a frame or so, rarely for two.
#define STEADY_BINS 0.12f
#define MOST_LOSS 3.0f
#define ENOUGH_EVIDENCE 9.0f
#define MOST_EVIDENCE 12.0f

// A faint partial shows in the mean height over the floor of the maxima at and beside its bin.
#define LEVEL_SMOOTHING 0.125f
#define MOST_LEVEL 10.0f // so that no single frame decides
#define LASTING_OVER_FLOOR 5.0f
enum { LASTING_SIDE = 6 }; // bins whose maxima together have less, unlike in a band of noise
#define LASTING_NOW_OVER_FLOOR 2.5f

struct pv_auto_criterion {
    float *frequency, *before, *evidence, *level; // a bin
    pv_spectrum cross;
    float moved; // samples since the evidence was weighed
    int *passed; // the bins of the last frame's peaks
    int passed_count;
    bool *partial; // a peak
    pv_series *series;
    int size;
};

pv_auto_criterion *pv_auto_criterion_create(pv_arena *arena, int size) {
    pv_auto_criterion *criterion = PV_TAKE(arena, pv_auto_criterion, 1);
    if (criterion) {
        criterion->size = size;
        criterion->frequency = pv_bins_create(arena, size);
        criterion->before = pv_bins_create(arena, size);
        criterion->evidence = pv_bins_create(arena, size);
        criterion->cross = pv_spectrum_create(arena, size);
        criterion->passed = PV_TAKE(arena, int, size / 4 + 1);
        criterion->partial = PV_TAKE(arena, bool, size / 4 + 1);
        criterion->level = pv_bins_create(arena, size);
        criterion->series = pv_series_create(arena, size);
    }
    return criterion;
}

void pv_auto_criterion_clear(pv_auto_criterion *criterion) {
    pv_zero(criterion->evidence, criterion->size / 2 + 1);
    pv_zero(criterion->frequency, criterion->size / 2 + 1);
    pv_zero(criterion->level, criterion->size / 2 + 1);
    pv_series_clear(criterion->series);
    criterion->passed_count = 0;
    criterion->moved = 0;
}

PV_LOCAL_KERNEL(add_evidence, (float *evidence, const float *now, const float *before, int bins),
                (evidence, now, before, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        float change = (now[k] - before[k]) * (1 / STEADY_BINS);
        float gain = pv_maxf(1 - change * change, -MOST_LOSS);
        evidence[k] = pv_clampf(evidence[k] + gain, 0, MOST_EVIDENCE);
    }
}

// Frames that overlap by more than three quarters say little that is new, so they are skipped.
static void weigh_evidence(pv_auto_criterion *criterion, const pv_peaks *peaks,
                           const pv_snapshot *frame) {
    criterion->moved += frame->advance;
    if (4 * criterion->moved < (float)frame->size)
        return;
    criterion->moved = 0;
    float *now = criterion->before;
    criterion->before = criterion->frequency;
    criterion->frequency = now;
    pv_bin_frequencies_phase(now, criterion->cross, frame);
    add_evidence(criterion->evidence, now, criterion->before, frame->size / 2 + 1);
    pv_scale(criterion->level, criterion->level, 1 - LEVEL_SMOOTHING, frame->size / 2 + 1);
    for (const pv_peak *peak = peaks->peak; peak < peaks->peak + peaks->count; peak++)
        criterion->level[peak->bin] +=
            LEVEL_SMOOTHING * pv_minf(peak->power / peak->noise, MOST_LEVEL);
}

// Each peak of the last frame vouches for one of this frame: the strongest within its reach.
static void mark_continued(pv_auto_criterion *criterion, const pv_peaks *peaks) {
    memset(criterion->partial, 0, (size_t)peaks->count);
    for (int i = 0, first = 0; i < criterion->passed_count; i++) {
        const int bin = criterion->passed[i];
        const int reach = pv_min((int)(FOLLOW_BINS + FOLLOW_SHARE * (float)bin), FARTHEST_FOLLOW);
        while (first < peaks->count && peaks->peak[first].bin < bin - reach)
            first++;
        int best = -1;
        for (int j = first; j < peaks->count && peaks->peak[j].bin <= bin + reach; j++)
            if (best < 0 || peaks->peak[j].power > peaks->peak[best].power)
                best = j;
        if (best >= 0)
            criterion->partial[best] = true;
    }
}

// True if the power falls to `low` on this side before it rises above the peak.
static bool has_valley(const float *peak, int step, int room, float low) {
    for (int distance = 1; distance <= pv_min(VALLEY_REACH, room); distance++) {
        if (peak[distance * step] <= low)
            return true;
        if (peak[distance * step] > *peak)
            return false;
    }
    return false;
}

static bool stands_out(const pv_snapshot *frame, int bin, float ratio) {
    const float *peak = frame->power + bin, low = *peak / ratio;
    return has_valley(peak, -1, bin, low) && has_valley(peak, 1, frame->size / 2 - bin, low);
}

static bool is_masked(const float *peak) {
    float most = 0;
    for (int distance = -MASK_REACH; distance <= MASK_REACH; distance++)
        most = pv_maxf(most, peak[distance]);
    return most > *peak * MASKING;
}

static bool has_lasted(const float *level) {
    const float own = level[0] + pv_maxf(level[-1], level[1]);
    if (own < LASTING_OVER_FLOOR)
        return false;
    float below = 0, above = 0;
    for (int distance = 2; distance < 2 + LASTING_SIDE; distance++) {
        below += level[-distance];
        above += level[distance];
    }
    return own > pv_maxf(below, above);
}

static bool passes(const pv_auto_criterion *criterion, const pv_snapshot *frame,
                   const pv_peak *peak, bool continues) {
    const int bin = peak->bin;
    // The skirt of a steady partial is steady too, but at a frequency that is not its own.
    if (criterion->evidence[bin] >= ENOUGH_EVIDENCE &&
        fabsf(criterion->frequency[bin] - (float)bin) < 1)
        return stands_out(frame, bin, STEADY_OVER_VALLEYS);
    if (bin < 2) // no floor can be seen below it
        return false;
    if (has_lasted(criterion->level + bin))
        return peak->power > peak->noise * LASTING_NOW_OVER_FLOOR &&
               stands_out(frame, bin, CONTINUED_OVER_VALLEYS);
    if (continues)
        return peak->power > peak->noise * CONTINUED_OVER_FLOOR &&
               stands_out(frame, bin, CONTINUED_OVER_VALLEYS);
    return peak->power > peak->noise * NEW_OVER_FLOOR && stands_out(frame, bin, NEW_OVER_VALLEYS) &&
           !is_masked(frame->power + bin);
}

void pv_criterion_auto(pv_auto_criterion *criterion, pv_peaks *peaks, const pv_snapshot *frame) {
    weigh_evidence(criterion, peaks, frame);
    mark_continued(criterion, peaks);
    bool *partial = criterion->partial;
    for (int i = 0; i < peaks->count; i++)
        partial[i] = passes(criterion, frame, peaks->peak + i, partial[i]);
    pv_series_mark(criterion->series, peaks, frame, partial);
    int kept = 0;
    for (int i = 0; i < peaks->count; i++) {
        if (partial[i]) {
            criterion->passed[kept] = peaks->peak[i].bin;
            peaks->peak[kept++] = peaks->peak[i];
        }
    }
    peaks->count = criterion->passed_count = kept;
}
