// Pitch from a list of peaks, by the likelihood of Puckette's fiddle: every peak near a multiple of
// a frequency speaks for it, the more so the louder, the nearer and the lower the multiple.
#ifndef PV_PITCH_H
#define PV_PITCH_H

#include "analysis/peaks.h"
#include "dsp/numbers.h"

typedef struct {
    float frequency; // bins; 0 when there is no pitch
    float quality;   // 0 .. 1: the share of the peaks' loudness that its harmonics hold
    float power;     // the mean square of those harmonics
} pv_pitch;

typedef struct {
    float lowest;      // bins
    float exponent;    // a peak's loudness is its amplitude to this power
    float harmonics;   // the harmonic this far above the first counts half
    float octave_bias; // -1 .. 1: above 0, even harmonics count less, which favours higher pitches
} pv_pitch_rules;

#define PV_PITCH_DEFAULTS ((pv_pitch_rules){.lowest = 2, .exponent = 0.5f, .harmonics = 6})

// How much a harmonic counts, from 1 for the first. It need not be a whole number.
PV_INLINE float pv_harmonic_weight(const pv_pitch_rules *rules, float harmonic) {
    const float half = rules->harmonics + 1e-3f, whole = pv_round(harmonic);
    const bool even = 2 * pv_round(0.5f * whole) == whole;
    const float bias = pv_minf(1 + (even ? -rules->octave_bias : rules->octave_bias), 1);
    return bias * half / (half + harmonic - 1);
}

// The likeliest fundamental of estimated peaks, which need not be among them. It is for the caller
// to judge `quality`: a single clean note has 0.9 or more. Reads only the loudest peaks.
pv_pitch pv_pitch_find(const pv_peaks *peaks, const pv_pitch_rules *rules);

#endif
