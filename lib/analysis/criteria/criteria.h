// Criteria: which maxima are partials. Each thins a picked list in place.
#ifndef PV_CRITERIA_H
#define PV_CRITERIA_H

#include "analysis/frame.h"
#include "analysis/peaks.h"

#define PV_HAMMER_DEPTH_DB 14.0f

// Hammer 4.2: `power` falls for two bins on each side, and on each side its lowest value within
// four bins is `depth_db` down. Those two minima become the peak's region of influence.
void pv_criterion_lobe(pv_peaks *peaks, const float *power, float depth_db);

// Hammer 4.3: the bins on each side have the peak's phase.
void pv_criterion_phase(pv_peaks *peaks, const pv_snapshot *frame);

// Hammer 4.4: the three bins at the peak have the frequencies they had a frame ago.
// Needs `earlier`. A frame with none before it passes if the three agree with one another.
typedef struct pv_frequency_criterion pv_frequency_criterion;
pv_frequency_criterion *pv_frequency_criterion_create(pv_arena *arena, int size);
void pv_frequency_criterion_clear(pv_frequency_criterion *criterion);
void pv_criterion_frequency(pv_frequency_criterion *criterion, pv_peaks *peaks,
                            const pv_snapshot *frame);

// After Hammer 8.2. A peak passes if it stands well over the local noise floor; or less far over
// it, where it continues a peak of the last frame or has been there for many frames. Partials too
// close together to show a floor pass by holding their frequency, or by lying in a harmonic series.
// Needs `earlier`, and each peak's `noise` (floor.h).
typedef struct pv_auto_criterion pv_auto_criterion;
pv_auto_criterion *pv_auto_criterion_create(pv_arena *arena, int size);
void pv_auto_criterion_clear(pv_auto_criterion *criterion);
void pv_criterion_auto(pv_auto_criterion *criterion, pv_peaks *peaks, const pv_snapshot *frame);

#endif
