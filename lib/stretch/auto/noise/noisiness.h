// Tells noise from partials. A part of the spectrum is noise when it is flat in every window, over
// a wide band and for some time; a peak that stands out of it is spared at once.
#ifndef PV_AUTO_NOISINESS_H
#define PV_AUTO_NOISINESS_H

#include "stretch/auto/resolution/choice.h"

typedef struct {
    float *of_bins; // 0 to 1
    float *lately;  // a patch: the flatness of the band around it
    float *least, *patches, *wide;
} pv_noisiness;

pv_noisiness pv_noisiness_create(pv_arena *arena, const pv_plan *plan);

// After pv_choice_weigh, with the same arguments.
void pv_noisiness_judge(pv_noisiness *noisiness, const pv_plan *plan, const pv_choice *choice,
                        int bins, int low_bins, float seconds);

// Where an attack has `taken` over, what was known is of another sound.
void pv_noisiness_forget(pv_noisiness *noisiness, const float *taken, int bins);

#endif
