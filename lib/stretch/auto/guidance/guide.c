#include "stretch/auto/guidance/guide.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/auto/guidance/safeguards.h"

// A look is dear. It is due when the source has moved on this far, or the output.
#define LOOK_SECONDS 0.013f
#define LONGEST_WAIT_SECONDS 0.04f
#define HIGHEST_HZ 12000.0 // above it, all goes to the main window

struct pv_guide {
    pv_plan plan;
    pv_survey *survey;
    pv_period_finder *finder;
    pv_features features;
    float *scores[PV_SCORES], *comb, *no_doubts;
};

pv_guide *pv_guide_create(pv_arena *arena, const pv_plan *plan) {
    pv_guide *guide = PV_TAKE(arena, pv_guide, 1);
    if (!guide)
        return NULL;
    *guide = (pv_guide){.plan = *plan,
                        .survey = pv_survey_create(arena, plan),
                        .finder = pv_period_finder_create(arena, plan),
                        .features = pv_features_create(arena, plan),
                        .comb = pv_cells_create(arena, plan),
                        .no_doubts = pv_cells_create(arena, plan)};
    for (int i = 0; i < PV_SCORES; i++)
        guide->scores[i] = pv_cells_create(arena, plan);
    return guide;
}

pv_guidance pv_guidance_create(pv_arena *arena, const pv_plan *plan) {
    return (pv_guidance){.choice = pv_choice_create(arena, plan),
                         .noisiness = pv_noisiness_create(arena, plan),
                         .memory = pv_feature_memory_create(arena, plan)};
}

static int scored_bins(const pv_guide *guide, const pv_job *job) {
    const int steps = (int)pv_plan_bin(&guide->plan, HIGHEST_HZ) / PV_BIN_STEP + 1;
    return pv_min(job->bins - 1, steps * PV_BIN_STEP);
}

static bool is_due(pv_guidance *guidance, const pv_job *job, double rate) {
    if (guidance->looks)
        guidance->moved = guidance->heard = 0;
    // What lies before a start may be only a prediction, and is not remembered.
    const float seconds = job->frame->opening ? INFINITY : job->seconds;
    guidance->moved += seconds;
    guidance->heard += pv_maxf(seconds, (float)(job->frame->hop / rate));
    return (guidance->moved >= LOOK_SECONDS && !job->frame->covered) ||
           guidance->heard >= LONGEST_WAIT_SECONDS;
}

void pv_guide_survey(pv_guide *guide, pv_guidance *guidance, const pv_job *job, pv_sight sight,
                     bool needs_noise, bool is_after_attack) {
    guidance->is_after_attack = is_after_attack;
    guidance->looks = is_due(guidance, job, guide->plan.rate) || is_after_attack ||
                      (needs_noise && !guidance->judged_noise);
    if (guidance->looks || guidance->choice.pulls_any)
        guidance->period = pv_period_find(guide->finder, sight.power[0]);
    const int scored = scored_bins(guide, job);
    if (guidance->looks)
        pv_survey_take(guide->survey, job, sight, needs_noise ? job->bins - 1 : scored, scored);
}

void pv_guide_decide(pv_guide *guide, pv_guidance *guidance, const pv_job *job, pv_sight sight,
                     bool needs_noise, const float *doubts) {
    if (!guidance->looks)
        return;
    const int cells = pv_cells_in(scored_bins(guide, job));
    const pv_circumstances now = {
        .seconds = guidance->moved,
        .speed = (float)job->frame->speed,
        .is_after_attack = guidance->is_after_attack,
        .until_attack =
            (float)(((double)job->frame->attack - (double)job->frame->centre) / guide->plan.rate),
        .period = guidance->period,
        .comb = guide->comb,
        .doubts = doubts ? doubts : guide->no_doubts,
    };
    pv_period_comb(guide->finder, guidance->period, sight.power[0], guide->comb, cells);
    pv_features_find(&guide->features, &guidance->memory, guide->survey, now, cells);
    pv_network_score(guide->scores, &guide->features, cells, job->frame);
    pv_safeguard(guide->scores, &guide->features, &guidance->memory, cells);
    pv_choice_weigh(&guidance->choice, &guide->plan, guide->scores,
                    guide->survey->magnitudes[PV_MAIN], guidance->moved, guidance->heard, cells);
    if (needs_noise)
        pv_noisiness_judge(&guidance->noisiness, guide->survey, job, guidance->choice.noise,
                           now.doubts, guidance->judged_noise ? guidance->heard : INFINITY);
    guidance->judged_noise = needs_noise;
}
