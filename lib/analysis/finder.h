// The peak finder. From one frame's spectra to its measured peaks: picking,
// criteria and estimator in their proper order.
#ifndef PV_FINDER_H
#define PV_FINDER_H

#include "analysis/estimator.h"
#include "analysis/variance.h"

// Bits, in the order of pv_criterion_name. The last three may be combined.
enum {
    PV_CRITERION_AUTO = 1 << 0,
    PV_CRITERION_NONE = 1 << 1,
    PV_CRITERION_LOBE = 1 << 2,
    PV_CRITERION_PHASE = 1 << 3,
    PV_CRITERION_FREQUENCY = 1 << 4,
};

// NULL past the last one.
const char *pv_criterion_name(int index);

// They may differ from one frame to the next.
typedef struct {
    int most;              // peaks
    float range_db;        // below the strongest maximum
    float lowest, highest; // frequencies, in bins
    int criteria;
    pv_estimator estimator;
    float depth_db;     // for `lobe`
    pv_weights weights; // for `lobe`, which picks from the reduced-variance spectrum
} pv_finder_rules;

// 20 peaks within 80 dB, at any frequency; `auto` twice; Hammer's depth and weights.
pv_finder_rules pv_finder_defaults(void);

// PV_NEEDS_ bits: what the frame must hold under these rules.
unsigned pv_finder_needs(const pv_finder_rules *rules);

// The first step alone: every maximum within the rules' range and frequencies.
void pv_finder_pick(pv_peaks *peaks, const float *power, const pv_finder_rules *rules);

typedef struct pv_finder pv_finder;

// `size` is 64 or more.
pv_finder *pv_finder_create(pv_arena *arena, int size);

// Forgets earlier frames, as after a jump.
void pv_finder_clear(pv_finder *finder);

// The list is the caller's until the next call. Every field of each peak is filled in.
pv_peaks *pv_finder_find(pv_finder *finder, const pv_snapshot *frame, const pv_finder_rules *rules);

#endif
