#include "dsp/continuation.h"

#include "dsp/band_predictor.h"
#include "dsp/numbers.h"
#include "dsp/predict.h"
#include "dsp/vector.h"

enum { USUAL_STEP = 64, LEAST_STEP = 32, SPAN = PV_SUBBAND_SPAN };
#define HEADROOM 2.0f // of a band's power, as slow beats need

struct pv_continuation {
    int step, history, count;
    int steps; // that are predicted
    pv_subbands *bands;
    pv_band_sample *groups[PV_BAND_GROUPS];
    float *low, *rest; // the bands joined again; and what they miss
};

pv_continuation *pv_continuation_create(pv_arena *arena, double rate, int count) {
    const int step = pv_max(pv_size_for_rate(USUAL_STEP, rate), LEAST_STEP);
    const int history = (PV_BAND_HISTORY + SPAN - 1) * step, steps = count / step + SPAN;
    pv_continuation *c = PV_TAKE(arena, pv_continuation, 1);
    if (!c)
        return NULL;
    *c = (pv_continuation){.step = step,
                           .history = history,
                           .count = count,
                           .steps = steps,
                           .bands = pv_subbands_create(arena, step),
                           .low = PV_TAKE(arena, float, history + steps * step),
                           .rest = PV_TAKE(arena, float, PV_PREDICT_MOST_KNOWN + count)};
    for (int g = 0; g < PV_BAND_GROUPS; g++)
        c->groups[g] = PV_TAKE(arena, pv_band_sample, PV_BAND_HISTORY + steps);
    return c;
}

int pv_continuation_history(const pv_continuation *continuation) {
    return continuation->history;
}

// A sound that began out of nothing would not look steady, so a short one is given a past.
static void complete_history(const pv_continuation *c, float *edge, int known) {
    const int used = pv_min(known, PV_PREDICT_LONG_KNOWN), lacking = c->history - known;
    pv_copy(c->low, edge - known, used);
    pv_reverse(c->low, used);
    pv_predict(c->low, used, lacking);
    pv_reverse(c->low + used, lacking);
    pv_copy(edge - c->history, c->low + used, lacking);
}

static void predict_bands(const pv_continuation *c, const float *past) {
    const pv_lanes headroom = (pv_lanes){0} + HEADROOM;
    for (int i = 0; i < PV_BAND_HISTORY; i++)
        pv_subbands_split(c->bands, past + i * c->step, c->groups, i);
    for (int g = 0; g < PV_BAND_GROUPS; g++) {
        pv_band_predictor predictor;
        pv_band_predictor_fit(&predictor, c->groups[g] + PV_BAND_HISTORY);
        pv_band_predictor_extend(&predictor, &headroom, c->groups[g] + PV_BAND_HISTORY, c->steps);
    }
    pv_zero(c->low, c->history + c->steps * c->step);
    const int first = PV_BAND_HISTORY - PV_PREDICT_MOST_KNOWN / c->step - SPAN;
    for (int i = first; i < PV_BAND_HISTORY + c->steps; i++)
        pv_subbands_join(c->bands, c->low + i * c->step, c->groups, i);
}

void pv_continue(pv_continuation *c, float *edge, int known) {
    const int near = PV_PREDICT_MOST_KNOWN;
    const float *low = c->low + c->history;
    if (known < c->history)
        complete_history(c, edge, known);
    predict_bands(c, edge - c->history);
    pv_copy(c->rest, edge - near, near);
    pv_add_scaled(c->rest, low - near, -1, near);
    pv_predict(c->rest, near, c->count);
    pv_add_scaled(c->rest + near, low, 1, c->count);
    pv_copy_sane(edge, c->rest + near, c->count);
}
