// Tells noise from partials. A part of the spectrum is noise when it is flat in every window, over
// a wide band and for some time; a peak that stands out of it is spared at once.
#ifndef PV_AUTO_NOISINESS_H
#define PV_AUTO_NOISINESS_H

#include "stretch/auto/guidance/survey.h"

// For one group.
typedef struct {
    float *of_bins; // 0 to 1
    // By cells: the flatness of the main window and the long ones, and that of the band around.
    float *flatness[1 + PV_MOST_DOUBLINGS], *lately;
    float *least, *first, *second;
} pv_noisiness;

pv_noisiness pv_noisiness_create(pv_arena *arena, const pv_plan *plan);

// After the survey. No cell is noisier than is `allowed`. `doubts` are the extrapolation's.
// `seconds` have been heard since the last call; infinitely many make it forget.
void pv_noisiness_judge(pv_noisiness *noisiness, const pv_survey *survey, const pv_job *job,
                        const float *allowed, const float *doubts, float seconds);

// Where an attack has `taken` over, what was known is of another sound.
void pv_noisiness_forget(pv_noisiness *noisiness, const float *taken, int bins);

#endif
