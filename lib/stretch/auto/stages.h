// The work of one frame, in steps of about equal cost.
#ifndef PV_AUTO_STAGES_H
#define PV_AUTO_STAGES_H

#include "stretch/auto/plan.h"

typedef struct pv_stages pv_stages;

int pv_stages_count_steps(const pv_plan *plan);

pv_stages *pv_stages_create(pv_arena *arena, const pv_plan *plan, const pv_geometry *geometry,
                            uint32_t seed);

// A frame that has no `stream` is worked out but not heard.
void pv_stages_step(pv_stages *stages, const pv_frame *frame, int step);

// In place of all the steps: adds the tape to the stream as it is.
void pv_stages_copy(pv_stages *stages, const pv_frame *frame);

// Whether the last frame locked any harmonics.
bool pv_stages_hear_a_voice(const pv_stages *stages);

#endif
