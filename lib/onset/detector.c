#include "onset/detector.h"

#include "dsp/vector.h"
#include "onset/locate.h"
#include "onset/masking.h"
#include "onset/method.h"

#define LONG_AGO (INT64_MIN / 2)

static const pv_method *const methods[] = {
    [PV_ONSET_DISSIMILARITY] = &pv_method_dissimilarity,
    [PV_ONSET_PERCUSSIVE] = &pv_method_percussive,
    [PV_ONSET_COG] = &pv_method_cog,
    [PV_ONSET_SHARP] = &pv_method_sharp,
};

struct pv_detector {
    const pv_method *method;
    void *state;
    pv_method_sizes sizes;
    pv_onset_options options;
    double rate;
    pv_locator *locator;
    pv_masking masking;
    float *history; // `kept` samples or more, then room for as many again
    int kept, filled, until_hop;
    int64_t time, last_onset;
    bool above; // the last score was past the threshold
};

pv_detector *pv_detector_create(pv_arena *arena, pv_onset_method method, double rate) {
    pv_detector *d = PV_TAKE(arena, pv_detector, 1);
    if (!d || !methods[method])
        return NULL;
    d->method = methods[method];
    d->rate = rate;
    d->options =
        (pv_onset_options){.sensitivity = 0.5, .mingap_ms = 25, .gravity = PV_GRAVITY_DEFAULTS};
    d->state = d->method->create(arena, rate, &d->sizes);
    if (!d->state)
        return NULL;
    d->locator = pv_locator_create(arena, rate, d->sizes.reach);
    d->masking = pv_masking_create(arena, rate, d->sizes);
    if (arena->failed)
        return NULL;
    d->kept = pv_max(d->sizes.window, pv_locator_history(d->locator));
    d->history = PV_TAKE(arena, float, 2 * d->kept);
    if (arena->failed)
        return NULL;
    pv_detector_clear(d);
    return d;
}

pv_onset_options *pv_detector_options(pv_detector *d) {
    return &d->options;
}

void pv_detector_clear(pv_detector *d) {
    d->method->clear(d->state);
    pv_masking_clear(&d->masking);
    pv_zero(d->history, d->kept);
    d->filled = d->kept;
    d->until_hop = d->sizes.hop;
    d->time = 0;
    d->last_onset = LONG_AGO;
    d->above = false;
}

int pv_detector_lag(const pv_detector *d) {
    return d->sizes.reach;
}

static bool decide(pv_detector *d, pv_onset *onset) {
    const pv_moment moment = {d->history + d->filled,
                              d->time,
                              d->last_onset,
                              (int)(d->options.mingap_ms * d->rate / 1000),
                              pv_exp2(2 - 4 * (float)d->options.sensitivity),
                              &d->options};
    const pv_verdict verdict = d->method->measure(d->state, &moment);
    const bool masked = d->method->masked && pv_masking_hides(&d->masking, verdict.score, &moment);
    const bool was_above = d->above;
    d->above = verdict.score > moment.threshold && (was_above || !masked);
    if (!d->above || was_above)
        return false;
    const int age =
        pv_locate(d->locator, moment.now, verdict.reach ? verdict.reach : d->sizes.reach);
    const int64_t position = d->time > age ? d->time - age : 0;
    if (position - d->last_onset < pv_max(1, moment.mingap))
        return false;
    d->last_onset = position;
    *onset = (pv_onset){position, verdict.score / (verdict.score + 1)};
    return true;
}

int pv_detector_feed(pv_detector *d, const float *samples, int count, pv_onset *found, int room) {
    int stored = 0;
    while (count > 0) {
        if (d->filled == 2 * d->kept) {
            pv_copy(d->history, d->history + d->kept, d->kept);
            d->filled = d->kept;
        }
        const int run = pv_min(pv_min(count, d->until_hop), 2 * d->kept - d->filled);
        pv_copy_sane(d->history + d->filled, samples, run);
        d->filled += run;
        d->time += run;
        d->until_hop -= run;
        samples += run;
        count -= run;
        if (d->until_hop)
            continue;
        d->until_hop = d->sizes.hop;
        pv_onset onset;
        if (decide(d, &onset) && stored < room)
            found[stored++] = onset;
    }
    return stored;
}
