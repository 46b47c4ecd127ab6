// What a detection method provides. detector.c keeps the history, calls the method once a hop,
// finds the exact start of each attack and keeps onsets apart.
#ifndef PV_ONSET_METHOD_H
#define PV_ONSET_METHOD_H

#include "dsp/numbers.h"
#include "onset/detector.h"

// The power of a signal at full scale. Long memories keep no more than this, so that a fault in the
// input does not deafen a method for seconds.
#define PV_FULL_POWER 1.0f

#define PV_LONG_AGO (INT64_MIN / 2) // the time of an onset that never was

// In samples.
typedef struct {
    int hop;
    int window; // how far back the method reads
    int reach;  // how long before a verdict its attack can have begun
} pv_method_sizes;

typedef struct {
    const float *now; // just past the newest sample
    int stride;       // from one channel to the next, for a joint method
    int64_t time;     // samples since the clear
    int64_t last_onset;
    int mingap;      // in samples
    float threshold; // the score that makes an onset: 1 at the default sensitivity
    // Methods add `quiet` to their divisors, so that dither and the last of a fade are not heard as
    // change. It is a power far under the loudest recent sound.
    float quiet;
    const pv_onset_options *options;
} pv_moment;

typedef struct {
    float score;  // an attack is where this rises past the threshold
    float shown;  // on the curve, when more than the score
    int reach;    // when less than the method's usual reach
    int channel;  // from a joint method: where the attack is clearest
    bool growing; // the last attack has yet to reach its peak
    bool lasting; // it is not over, though it may have grown for long enough to be measured
} pv_verdict;

typedef struct {
    void *(*create)(pv_arena *arena, const pv_detector_setup *setup, pv_method_sizes *sizes);
    void (*clear)(void *state);
    pv_verdict (*measure)(void *state, const pv_moment *moment);
    bool masked;  // the score is a bare detection function, to be passed through masking.h
    bool joint;   // one state hears all channels; otherwise each channel has its own
    bool as_bonk; // it reads pv_growth_options itself, and hears an offset or a dead stop as bonk~
                  // does
} pv_method;

extern const pv_method pv_method_auto, pv_method_bonk, pv_method_hfc, pv_method_envelope,
    pv_method_dissimilarity, pv_method_highpass, pv_method_cepstral, pv_method_percussive,
    pv_method_cog, pv_method_sharp;

static inline int pv_samples_in_ms(double ms, double rate) {
    return pv_max(1, (int)lround(ms * rate / 1000));
}

#endif
