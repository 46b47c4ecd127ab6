// Decides how each part of the spectrum is to be treated, and does none of it. It looks again
// whenever the source has moved on far enough, which is not in every frame.
#ifndef PV_AUTO_GUIDE_H
#define PV_AUTO_GUIDE_H

#include "stretch/auto/guidance/choice.h"
#include "stretch/auto/guidance/noisiness.h"

// What is decided for one group of channels.
typedef struct {
    pv_choice choice;
    pv_noisiness noisiness;
    pv_period period; // of this frame, if the choice pulls any harmonics

    pv_feature_memory memory;
    float moved, heard; // seconds since the last look: of the source, and of that or the output
    bool looks;         // in this frame
    bool is_after_attack;
    bool judged_noise; // in the last look
} pv_guidance;

typedef struct pv_guide pv_guide;

pv_guide *pv_guide_create(pv_arena *arena, const pv_plan *plan);
pv_guidance pv_guidance_create(pv_arena *arena, const pv_plan *plan);

// Call both for each frame, with no other group's in between. After an attack it always looks.
// `doubts` are the extrapolation's, or NULL.
void pv_guide_survey(pv_guide *guide, pv_guidance *guidance, const pv_job *job, pv_sight sight,
                     bool needs_noise, bool is_after_attack);
void pv_guide_decide(pv_guide *guide, pv_guidance *guidance, const pv_job *job, pv_sight sight,
                     bool needs_noise, const float *doubts);

#endif
