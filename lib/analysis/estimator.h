// Estimators: the frequency, amplitude and phase of the sinusoid behind each peak.
#ifndef PV_ESTIMATOR_H
#define PV_ESTIMATOR_H

#include "analysis/frame.h"
#include "analysis/peaks.h"

typedef enum {
    PV_ESTIMATOR_AUTO,       // a chirp fitted to the lobe, then a steady tone if noise allows one
    PV_ESTIMATOR_PARABOLIC,  // through three log powers
    PV_ESTIMATOR_PHASE,      // Hammer 2.3: the mean frequency between `earlier` and `now`
    PV_ESTIMATOR_IFD,        // Lazzarini 2
    PV_ESTIMATOR_DERIVATIVE, // Hammer 3.2.4
    PV_ESTIMATOR_FIDDLE,     // the phase vocoder with a hop of 1, on a padded transform
} pv_estimator;

// NULL past the last one.
const char *pv_estimator_name(int estimator);

// PV_NEEDS_ bits.
unsigned pv_estimator_needs(pv_estimator estimator);

// Fills in frequency, sweep, amplitude and phase. Frequencies never fall along the list.
void pv_estimate(pv_estimator estimator, pv_peaks *peaks, const pv_snapshot *frame);

// One channel's share of estimated peaks: element i of `phasors` becomes peak i's amplitude times
// e^(j phase), for the steady sinusoid of its frequency that best fits the Hann spectrum `now`.
void pv_peaks_phasors(const pv_peaks *peaks, pv_spectrum now, pv_spectrum phasors);

// Every bin's frequency, with cross products summed over the channels. `cross` is scratch.
void pv_bin_frequencies_phase(float *frequency, pv_spectrum cross, const pv_snapshot *frame);
void pv_bin_frequencies_ifd(float *frequency, const pv_snapshot *frame);

#endif
