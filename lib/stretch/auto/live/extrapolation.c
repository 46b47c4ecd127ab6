#include "stretch/auto/live/extrapolation.h"

#include "dsp/band_predictor.h"
#include "dsp/fade.h"
#include "dsp/vector.h"
#include "stretch/auto/guidance/cells.h"
#include "stretch/auto/windows/decimated.h"

#include <stdlib.h>

// Times are in steps of the bands. Their sample n is of the tape up to the start of step n.
enum {
    SPAN = PV_SUBBAND_SPAN,
    KEPT = PV_BAND_HISTORY + 16, // a horizon may go back this much further, to an attack
    ROOM = 2 * KEPT,             // what is kept slides along this, and is seldom moved
    CHECKED = 32,                // extrapolations that are kept until their time comes
};
enum {
    REFIT = 4,      // a fit is dear, so on average there is one in this long at most
    STALE = 24,     // by then a fit says nothing, and cannot wait for its turn
    CHECK_LEAD = 4, // a nearer extrapolation is right anyway, since the spans overlap
    MEMORY = 32,    // of the checks
};

// Partials that beat slowly may be about to swell. A band whose extrapolations come true may say
// so.
#define MOST_HEADROOM 4.0f // in power
#define SLIGHT_DOUBT 0.1f

typedef struct {
    pv_band_sample past[ROOM], predicted[CHECKED];
    pv_band_sample *series; // the last PV_BAND_RECENT of the past, and then the extrapolation
    pv_band_predictor predictor;
    pv_lanes error, power; // of the checked extrapolations, lately
} group;

typedef struct {
    group groups[PV_BAND_GROUPS];
    int64_t first, next;       // of the samples in `past`
    int64_t now;               // the first sample that is extrapolation
    int64_t fitted, predicted; // when the last fit was due; the end of those that are kept to check
    int turn;                  // the half of the bands that was fitted last
} channel;

struct pv_extrapolation {
    pv_plan plan;
    int reach; // of the longest window, from its centre
    pv_subbands *bands, *low_bands;
    channel *channels;
    float *sound, *doubts;
};

pv_extrapolation *pv_extrapolation_create(pv_arena *arena, const pv_plan *plan) {
    const int step = plan->band_step, length = plan->size << plan->doublings;
    const pv_extrapolation made = {
        .plan = *plan,
        .reach = length / 2,
        .bands = pv_subbands_create(arena, step),
        .low_bands = plan->doublings ? pv_subbands_create(arena, step / plan->factor) : NULL,
        .channels = PV_TAKE(arena, channel, plan->channels),
        .sound = PV_TAKE(arena, float, plan->size + plan->long_size + 4 * SPAN * step),
        .doubts = pv_cells_create(arena, plan),
    };
    pv_extrapolation *extrapolation = PV_TAKE(arena, pv_extrapolation, 1);
    if (arena->failed)
        return NULL;
    *extrapolation = made;
    for (int c = 0; c < plan->channels; c++)
        for (int g = 0; g < PV_BAND_GROUPS; g++)
            made.channels[c].groups[g].series =
                PV_TAKE(arena, pv_band_sample, PV_BAND_RECENT + made.reach / step + SPAN + 2);
    return extrapolation;
}

int pv_extrapolation_bins(const pv_extrapolation *extrapolation) {
    return PV_SUBBANDS * extrapolation->plan.size / (2 * extrapolation->plan.band_step);
}

int64_t pv_extrapolation_horizon(const pv_frame *frame) {
    const bool is_coming = frame->attack > frame->centre && frame->attack < frame->known;
    return is_coming ? frame->attack : frame->known;
}

static bool is_needed(const pv_extrapolation *extrapolation, const pv_frame *frame) {
    const pv_plan *plan = &extrapolation->plan;
    const int64_t end = frame->centre + extrapolation->reach;
    // The decimated input ends short of the horizon, by its filter's reach.
    return plan->doublings
               ? pv_extrapolation_horizon(frame) < end + PV_DECIMATED_REACH * plan->factor
               : frame->known < end;
}

PV_LOCAL_KERNEL(check, (group * g, const pv_band_sample *truth, const pv_band_sample *guess),
                (g, truth, guess)) {
    const float kept = 1 - 1.0f / MEMORY;
    const pv_lanes re = truth->re - guess->re, im = truth->im - guess->im;
    g->error = kept * g->error + re * re + im * im;
    g->power = kept * g->power + truth->re * truth->re + truth->im * truth->im +
               guess->re * guess->re + guess->im * guess->im;
}

static void forget(channel *ch) {
    ch->first = ch->next = ch->predicted = ch->fitted = ch->now - PV_BAND_HISTORY;
    for (group *g = ch->groups; g < ch->groups + PV_BAND_GROUPS; g++)
        g->error = g->power = (pv_lanes){0};
}

static void hear_step(pv_extrapolation *extrapolation, pv_tape *tape, int c) {
    const int step = extrapolation->plan.band_step;
    channel *ch = extrapolation->channels + c;
    const bool is_full = ch->next - ch->first == ROOM;
    pv_band_sample *pasts[PV_BAND_GROUPS];
    for (int g = 0; g < PV_BAND_GROUPS; g++) {
        pasts[g] = ch->groups[g].past;
        if (is_full)
            memcpy(pasts[g], pasts[g] + KEPT, KEPT * sizeof **pasts);
    }
    ch->first += is_full ? KEPT : 0;
    const int at = (int)(ch->next - ch->first);
    pv_tape_read(tape, c, (ch->next - SPAN) * step, SPAN * step, extrapolation->sound);
    pv_subbands_split(extrapolation->bands, extrapolation->sound, pasts, at);
    for (int g = 0; g < PV_BAND_GROUPS && ch->next < ch->predicted; g++)
        check(ch->groups + g, pasts[g] + at, ch->groups[g].predicted + (ch->next & (CHECKED - 1)));
    ch->next++;
}

void pv_extrapolation_learn(pv_extrapolation *extrapolation, const pv_frame *frame, int c) {
    channel *ch = extrapolation->channels + c;
    if (frame->jumped)
        ch->first = ch->next = PV_FAR;
    if (!is_needed(extrapolation, frame))
        return;
    ch->now = pv_step_at(pv_extrapolation_horizon(frame), extrapolation->plan.band_step) + 1;
    if (ch->now - PV_BAND_HISTORY < ch->first || ch->now - PV_BAND_HISTORY > ch->next)
        forget(ch);
    while (ch->next < ch->now)
        hear_step(extrapolation, frame->tape, c);
    // The lower and upper bands take turns, unless their fits are of another sound.
    const bool is_stale = llabs(ch->now - ch->fitted) >= STALE;
    if (!is_stale && ch->now < ch->fitted + REFIT)
        return;
    ch->fitted = is_stale || ch->now >= ch->fitted + 2 * REFIT ? ch->now : ch->fitted + REFIT;
    ch->turn = !ch->turn;
    for (int g = 0; g < PV_BAND_GROUPS; g++)
        if (is_stale || 2 * g / PV_BAND_GROUPS == ch->turn)
            pv_band_predictor_fit(&ch->groups[g].predictor,
                                  ch->groups[g].past + (ch->now - ch->first));
}

static void grant_headroom(pv_lanes *headroom, const group *g) {
    for (int b = 0; b < PV_LANES; b++) {
        const float doubt = (g->error[b] + PV_TINY) / (g->power[b] + PV_TINY);
        (*headroom)[b] = 1 + (MOST_HEADROOM - 1) * pv_maxf(0, 1 - doubt / SLIGHT_DOUBT);
    }
}

void pv_extrapolation_make(pv_extrapolation *extrapolation, const pv_frame *frame, int c) {
    channel *ch = extrapolation->channels + c;
    if (!is_needed(extrapolation, frame))
        return;
    const int64_t end =
        pv_step_at(frame->centre + extrapolation->reach, extrapolation->plan.band_step);
    const int count = pv_max(0, (int)(end + SPAN + 1 - ch->now)), kept = pv_min(count, CHECKED);
    // Where none was made earlier, a near extrapolation is better than no check.
    const int from = (int)pv_clamp((double)(ch->predicted - ch->now), 0, CHECK_LEAD);
    for (group *g = ch->groups; g < ch->groups + PV_BAND_GROUPS; g++) {
        pv_band_sample *future = g->series + PV_BAND_RECENT;
        memcpy(g->series, g->past + (ch->now - PV_BAND_RECENT - ch->first),
               PV_BAND_RECENT * sizeof *future);
        pv_lanes headroom;
        grant_headroom(&headroom, g);
        pv_band_predictor_extend(&g->predictor, &headroom, future, count);
        for (int i = from; i < kept; i++)
            g->predicted[(ch->now + i) & (CHECKED - 1)] = future[i];
    }
    ch->predicted = ch->now + kept;
}

// Returns the sound from `first` to before `end`, which are samples of `step` to a step.
static const float *join(pv_extrapolation *extrapolation, const pv_subbands *bands, int step, int c,
                         int64_t first, int64_t end) {
    channel *ch = extrapolation->channels + c;
    const int64_t start = pv_step_at(first, step) + 1, stop = pv_step_at(end - 1, step) + SPAN + 1;
    pv_band_sample *series[PV_BAND_GROUPS];
    for (int g = 0; g < PV_BAND_GROUPS; g++)
        series[g] = ch->groups[g].series;
    pv_zero(extrapolation->sound, (int)(stop - start + SPAN - 1) * step);
    for (int64_t n = start; n < stop; n++)
        pv_subbands_join(bands, extrapolation->sound + (n - start) * step, series,
                         (int)(n - ch->now) + PV_BAND_RECENT);
    return extrapolation->sound + (first - (start - SPAN) * step);
}

// The tape is faded out, since what the extrapolation lacks of it would otherwise end in a click.
static void splice(float *samples, const float *sound, int fade, int count) {
    for (int i = 0; i < fade; i++)
        samples[i] += pv_fade(((float)i + 0.5f) / (float)fade) * (sound[i] - samples[i]);
    pv_copy(samples + fade, sound + fade, count - fade);
}

void pv_extrapolation_fill_main(pv_extrapolation *extrapolation, const pv_frame *frame, int c,
                                float *samples) {
    const int size = extrapolation->plan.size, step = extrapolation->plan.band_step;
    const int64_t end = frame->centre + size / 2;
    if (frame->known >= end)
        return;
    // What the frame adds to the stream is the tape's own, so unturned it is exact.
    const int fade = pv_min(step, (int)(frame->known - frame->centre) - frame->next_lead);
    const int count = (int)(end - frame->known) + fade;
    splice(samples + size - count,
           join(extrapolation, extrapolation->bands, step, c, end - count, end), fade, count);
}

void pv_extrapolation_fill_long(pv_extrapolation *extrapolation, int c, int64_t first, int known,
                                float *samples) {
    const int size = extrapolation->plan.long_size;
    const int step = extrapolation->plan.band_step / extrapolation->plan.factor;
    const int fade = pv_min(step, known), from = known - fade;
    splice(samples + from,
           join(extrapolation, extrapolation->low_bands, step, c, first + from, first + size), fade,
           size - from);
}

const float *pv_extrapolation_doubts(pv_extrapolation *extrapolation, const pv_frame *frame,
                                     const pv_groups *groups, int head) {
    const pv_plan *plan = &extrapolation->plan;
    const double seen = (double)pv_extrapolation_horizon(frame) - (double)frame->centre;
    const float unseen = (float)pv_clamp(2 * (1 - seen / extrapolation->reach), 0, 1);
    const int covered = pv_cells_in(pv_min(plan->size / 2, pv_extrapolation_bins(extrapolation)));
    pv_fill(extrapolation->doubts, unseen, pv_cells_in(plan->size / 2));
    for (int cell = 0; cell < covered; cell++) {
        const int band = (2 * cell + 1) * PV_CELL * plan->band_step / plan->size;
        float error = 0, power = PV_TINY;
        PV_EACH_OF_GROUP (c, groups, head) {
            const group *g = extrapolation->channels[c].groups + band / PV_LANES;
            error += g->error[band % PV_LANES];
            power += g->power[band % PV_LANES];
        }
        extrapolation->doubts[cell] *= pv_minf(error / power, 1);
    }
    return extrapolation->doubts;
}
