// The default mode. A frame is filtered by one rotation a frequency, and only its middle is used.
// This file meets the contract of a mode; stages.c has the work, and docs/auto.md explains it.
#include "dsp/numbers.h"
#include "stretch/auto/rest.h"
#include "stretch/auto/stages.h"
#include "stretch/auto/transients/preservation.h"
#include "stretch/auto/windows/long_input.h"

typedef struct {
    pv_plan plan;
    pv_stages *stages;
    pv_rest rest;
    double speed; // of the last frame
    bool covered;
} state;

static pv_geometry measure(const pv_shape *shape) {
    const pv_plan plan = pv_plan_for(shape);
    const int reach = plan.doublings ? pv_long_input_reach(&plan) : 0;
    const int least_ahead = (plan.size + plan.hop) / 2; // a little more than the main window's
    return (pv_geometry){
        .hop = plan.hop,
        .longest_hop = plan.longest_hop,
        .lead = plan.lead,
        .behind = pv_max(reach, 2 * plan.size),
        .ahead = pv_max(plan.live ? reach - (plan.size << plan.doublings) / 2 : reach, least_ahead),
        .steps = pv_stages_count_steps(&plan),
        .usual_ahead = plan.live ? least_ahead : 0,
    };
}

static void *create(pv_arena *arena, const pv_shape *shape) {
    const pv_plan plan = pv_plan_for(shape);
    const pv_geometry geometry = measure(shape);
    state *s = PV_TAKE(arena, state, 1);
    if (s)
        *s = (state){.plan = plan,
                     .stages = pv_stages_create(arena, &plan, &geometry, shape->seed),
                     .rest = pv_rest_create(arena, &plan)};
    return s;
}

static void begin(state *s, const pv_frame *frame) {
    pv_frame missed;
    s->speed = frame->speed;
    s->covered = frame->covered;
    if (pv_rest_follow(&s->rest, &s->plan, frame, &missed))
        for (int i = 0, steps = pv_stages_count_steps(&s->plan); i < steps; i++)
            pv_stages_step(s->stages, &missed, i);
    if (s->rest.rests)
        pv_stages_copy(s->stages, frame);
}

static void step(void *opaque, const pv_frame *frame, int index) {
    state *s = opaque;
    if (index == 0)
        begin(s, frame);
    if (!s->rest.rests)
        pv_stages_step(s->stages, frame, index);
}

static pv_stride choose_stride(const void *opaque, double pitch, bool first, int most_lead) {
    const state *s = opaque;
    const bool for_voice =
        !first && !s->rest.rests && !s->covered && pv_stages_hear_a_voice(s->stages);
    return pv_plan_stride(&s->plan, pitch, first ? 1 : s->speed, for_voice, most_lead);
}

const pv_mode pv_mode_auto = {
    .name = "auto",
    .size = 8192,
    .live_size = 8192,
    .is_vocoder = true,
    .transients = &pv_transients_preservation,
    .has_mix = true,
    .has_psola = true,
    .measure = measure,
    .create = create,
    .step = step,
    .choose_stride = choose_stride,
};
