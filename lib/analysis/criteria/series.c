#include "analysis/criteria/series.h"

#include "analysis/estimators/methods.h"
#include "analysis/pitch.h"
#include "dsp/numbers.h"

enum {
    VOTERS = 16,    // the loudest maxima, which name the fundamental
    HARMONICS = 96, // the most that are looked for
    PATIENCE = 8,   // harmonics in a row that may speak against the series before it is left
    NONE = -1,
};

// Each harmonic gives evidence, in doublings of its power over that half-way to its neighbours.
#define CHANCE_CONTRAST 2.0f // what a maximum of noise has
#define MOST_EVIDENCE 3.0f
#define MISSING 2.5f           // the cost of no maximum, and of one at the edge of the tolerance
#define CONVINCING 11.0f       // in one run of harmonics
#define IF_CONTINUED 5.0f      // less will do at much the same pitch as in the last frame,
#define IF_DOMINANT 2.5f       // and where the series holds MOST_POWER
#define MOST_POWER 0.8f        // of all the maxima
#define SAME_PITCH 0.06f       // a semitone
#define ENOUGH_SUPPORT 1.0f    // from a harmonic and its two neighbours
#define OVER_FLOOR 5.0f        // 7 dB admits a harmonic between two others
#define DENSE_BINS 12.0f       // up to this spacing, neighbours admit one, whatever the floor
#define TOLERANCE_BINS 0.35f   // how far close neighbours pull a maximum
#define TOLERANCE_SHARE 0.004f // of the frequency, for the blur of a moving pitch

// In a room, a low voice's harmonics are bent and blurred. Those that are loud count all the same.
#define LOUD 3e-4f           // of the strongest one's power
#define ROOM_TOLERANCE 0.33f // of the fundamental

#define MEMORY 0.7f // weight left to lower harmonics at each step: a string's spacing widens

struct pv_series {
    pv_peaks voters;
    float fundamental;             // of the last frame, or 0
    float strongest;               // of its harmonics' powers
    int peak[HARMONICS + 2];       // by harmonic number: an index, or NONE
    int near[HARMONICS + 2];       // the same, within ROOM_TOLERANCE
    float evidence[HARMONICS + 2]; // likewise
    float run[HARMONICS + 2];      // and its sum, since it last fell to 0
};

pv_series *pv_series_create(pv_arena *arena, int size) {
    pv_series *series = PV_TAKE(arena, pv_series, 1);
    if (series)
        series->voters = pv_peaks_create(arena, size);
    return series;
}

void pv_series_clear(pv_series *series) {
    series->fundamental = 0;
}

static float frequency_of(const pv_snapshot *frame, const pv_peak *peak) {
    return (float)peak->bin + pv_offset_parabolic(frame, peak->bin);
}

static float guess_fundamental(pv_peaks *voters, const pv_peaks *peaks, const pv_snapshot *frame) {
    pv_peaks_copy(voters, peaks);
    pv_peaks_keep_loudest(voters, VOTERS);
    for (pv_peak *peak = voters->peak; peak < voters->peak + voters->count; peak++) {
        peak->frequency = frequency_of(frame, peak);
        peak->amplitude = sqrtf(peak->power);
    }
    return pv_pitch_find(voters, &PV_PITCH_DEFAULTS).frequency;
}

static float contrast(const pv_snapshot *frame, const pv_peak *peak, float frequency,
                      float spacing) {
    const float below = frame->power[pv_max((int)(frequency - 0.5f * spacing + 0.5f), 0)];
    const float above =
        frame->power[pv_min((int)(frequency + 0.5f * spacing + 0.5f), frame->size / 2)];
    return pv_log2(peak->power) - 0.5f * (pv_log2(below + PV_TINY) + pv_log2(above + PV_TINY));
}

// Fills in each harmonic's peak and evidence, and returns the number of the last one; or 0 if no
// run of them is convincing.
static int walk(pv_series *series, const pv_peaks *peaks, const pv_snapshot *frame,
                const bool *partial, float fundamental, float total) {
    const pv_peak *peak = peaks->peak;
    const bool same = fabsf(fundamental - series->fundamental) < SAME_PITCH * fundamental;
    float run = 0, best_run = 0, weight = 1, held = 0;
    int last = 0;
    series->strongest = 0;
    for (int n = 1, i = 0, doubts = 0; n <= HARMONICS && doubts < PATIENCE; last = n++) {
        const float expected = (float)n * fundamental;
        if (2 * expected > (float)frame->size)
            break;
        while (i + 1 < peaks->count && (float)(peak[i].bin + peak[i + 1].bin) < 2 * expected)
            i++;
        const float frequency = frequency_of(frame, peak + i);
        const float tolerance =
            pv_minf(TOLERANCE_BINS + TOLERANCE_SHARE * expected, 0.2f * fundamental);
        const float off = (frequency - expected) / tolerance;
        float evidence = -MISSING;
        series->peak[n] = fabsf(off) < 1 ? i : NONE;
        series->near[n] = fabsf(frequency - expected) < ROOM_TOLERANCE * fundamental ? i : NONE;
        held += series->near[n] == NONE ? 0 : peak[i].power;
        if (series->peak[n] != NONE) {
            series->strongest = pv_maxf(series->strongest, peak[i].power);
            evidence = partial[i]
                           ? MOST_EVIDENCE
                           : contrast(frame, peak + i, frequency, fundamental) - CHANCE_CONTRAST;
            evidence = pv_clampf(evidence - MISSING * off * off, -MISSING, MOST_EVIDENCE);
        }
        if (evidence > 0) {
            const float say = evidence * (float)(n * n) * 0.01f;
            weight = MEMORY * weight + say;
            fundamental += say / weight * (frequency / (float)n - fundamental);
        }
        series->evidence[n] = evidence;
        run = series->run[n] = pv_clampf(run + evidence, 0, CONVINCING);
        best_run = pv_maxf(best_run, run);
        doubts = evidence > 0 ? 0 : doubts + 1;
    }
    series->evidence[last + 1] = 0;
    const float needed =
        CONVINCING - (same ? IF_CONTINUED : 0) - (held > MOST_POWER * total ? IF_DOMINANT : 0);
    return best_run >= needed ? last : 0;
}

void pv_series_mark(pv_series *series, const pv_peaks *peaks, const pv_snapshot *frame,
                    bool *partial) {
    float fundamental = guess_fundamental(&series->voters, peaks, frame);
    float total = 0;
    for (int i = 0; i < peaks->count; i++)
        total += peaks->peak[i].power;
    int last = fundamental > 0 ? walk(series, peaks, frame, partial, fundamental, total) : 0;
    if (last == 0 && series->fundamental > 0 && peaks->count > 0) {
        fundamental = series->fundamental;
        last = walk(series, peaks, frame, partial, fundamental, total);
    }
    series->fundamental = last ? fundamental : 0;
    const float *evidence = series->evidence;
    for (int n = 1; n <= last; n++) {
        const int i = series->peak[n], near = series->near[n];
        if (near != NONE && fundamental < DENSE_BINS)
            partial[near] |= peaks->peak[near].power > LOUD * series->strongest;
        if (i == NONE)
            continue;
        const float support = evidence[n - 1] + evidence[n] + evidence[n + 1];
        const bool flanked =
            evidence[n - 1] > 0 && evidence[n + 1] > 0 && series->run[n + 1] >= CONVINCING;
        partial[i] |= (flanked && peaks->peak[i].power > OVER_FLOOR * peaks->peak[i].noise) ||
                      (fundamental < DENSE_BINS && support > ENOUGH_SUPPORT);
    }
}
