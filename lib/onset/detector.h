// Finds attacks in a stream of samples, by one of several methods.
//
//   pv_detector *detector = pv_detector_create(&arena, PV_ONSET_SHARP, 44100);
//   pv_onset found[4];
//   int count = pv_detector_feed(detector, samples, 64, found, 4);
//
// Only creation allocates. Results do not depend on how the stream is cut into pieces.
#ifndef PV_ONSET_DETECTOR_H
#define PV_ONSET_DETECTOR_H

#include "dsp/arena.h"
#include "onset/filterbank.h"
#include "onset/gravity.h"

#include <stdint.h>

typedef enum {
    PV_ONSET_AUTO,
    PV_ONSET_BONK,
    PV_ONSET_HFC,
    PV_ONSET_ENVELOPE,
    PV_ONSET_DISSIMILARITY,
    PV_ONSET_HIGHPASS,
    PV_ONSET_CEPSTRAL,
    PV_ONSET_PERCUSSIVE,
    PV_ONSET_COG,
    PV_ONSET_SHARP, // the quick stage of PV_ONSET_AUTO by itself: hits, clicks and plucks only
} pv_onset_method;

// The name that patches use; NULL from PV_ONSET_SHARP on.
const char *pv_onset_method_name(int method);

enum { PV_MOST_ONSET_CHANNELS = 16, PV_MOST_ATTACK_FRAMES = 8 };

typedef struct {
    int64_t position; // the attack's first sample, counted from the last clear
    float strength;   // 0 to 1; 0.5 is just enough at the default sensitivity
    int age;          // samples from the position to the moment it was noticed
} pv_onset;

// bonk~'s controls. Only the high threshold reaches methods other than PV_ONSET_BONK, and gently.
typedef struct {
    double
        thresholds[2]; // low and high: growth starts an attack over one and ends it under the other
    double mask[2];    // frames for which a peak is held, then the share of it kept each frame
    int attack_frames; // over which growth is measured: 1 to PV_MOST_ATTACK_FRAMES
    bool loudness;     // compare fourth roots of power
} pv_growth_options;

typedef struct {
    double sensitivity;         // 0 to 1: from four times the method's threshold to a quarter of it
    double mingap_ms;           // the least time between two onsets
    pv_gravity_options gravity; // for PV_ONSET_COG
    pv_growth_options growth;
} pv_onset_options;

#define PV_ONSET_DEFAULTS                                                                          \
    ((pv_onset_options){0.5, 25, PV_GRAVITY_DEFAULTS, {{2.5, 5}, {4, 0.7}, 1, false}})

typedef struct {
    pv_onset_method method;
    double rate;
    int channels;             // an attack in any of them is an onset
    pv_filterbank_shape bank; // for PV_ONSET_BONK
} pv_detector_setup;

// The setup's bank with its window and hop filled in. In PV_ONSET_BONK, as in bonk~, they do not
// follow the rate.
pv_filterbank_shape pv_detector_bank(const pv_detector_setup *setup);

typedef struct pv_detector pv_detector;

// NULL, with the arena marked as failed, when memory runs out.
pv_detector *pv_detector_create(pv_arena *arena, pv_onset_method method, double rate);
pv_detector *pv_detector_create_from(pv_arena *arena, const pv_detector_setup *setup);

// The detector's own options, set to their defaults at creation. Change them at any time.
pv_onset_options *pv_detector_options(pv_detector *detector);

// Takes well under a microsecond. The past becomes silence, so a stream that starts in the middle
// of a sound has an onset at position 0.
void pv_detector_clear(pv_detector *detector);

// Stores the onsets that these samples reveal, in order, and returns how many. Those past `room`
// are lost; they are `mingap_ms` apart or more. Samples pass through pv_sane. The caller flushes
// denormals.
int pv_detector_feed(pv_detector *detector, const float *samples, int count, pv_onset *found,
                     int room);
int pv_detector_feed_channels(pv_detector *detector, const float *const *channels, int count,
                              pv_onset *found, int room);

// An onset is reported by the time this many samples have been fed, counting from its position.
int pv_detector_lag(const pv_detector *detector);

// The time at which the last onset stopped growing, or INT64_MAX while it grows. Only PV_ONSET_BONK
// follows an attack to its peak; to the others it is over when noticed.
int64_t pv_detector_peak_time(const pv_detector *detector);

#endif
