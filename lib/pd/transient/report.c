// Sends what the hit detector has found, from a clock: never from the DSP routine.
// A function here that returns false has seen the object deleted.
#include "dsp/vector.h"
#include "pd/transient/object.h"

enum { NO_INSTRUMENT = -1 };

// The outlets are one raw list for each input, the cooked list, then the replies.
bool pv_transient_reply(pv_transient *x, const char *selector, int argc, t_atom *argv) {
    return pv_send(&x->sender, x->setup.channels + 1, gensym(selector), argc, argv);
}

// The bands are copied first, since an answer to one list may replace the hit detector.
static bool send_sound(pv_transient *x, int instrument, const pv_sound *sound) {
    const int channels = x->setup.channels, count = x->setup.bank.filters;
    t_atom atoms[PV_MOST_FILTERS];
    pv_copy(x->outgoing, sound->bands, channels * count);
    SETFLOAT(atoms, (t_float)instrument);
    SETFLOAT(atoms + 1, sound->velocity);
    SETFLOAT(atoms + 2, sound->temperature);
    bool alive = pv_send(&x->sender, channels, gensym("list"), 3, atoms);
    for (int channel = channels - 1; channel >= 0 && alive; channel--) {
        for (int i = 0; i < count; i++)
            SETFLOAT(atoms + i, x->outgoing[channel * count + i]);
        alive = pv_send(&x->sender, channel, gensym("list"), count, atoms);
    }
    return alive;
}

static bool send_onset(pv_transient *x, pv_onset onset) {
    const double age = (double)(pv_hit_detector_time(x->hit_detector) - onset.position);
    t_atom atoms[2];
    SETFLOAT(atoms, (t_float)(1000 * age / x->setup.rate));
    SETFLOAT(atoms + 1, onset.strength);
    return pv_transient_reply(x, "onset", 2, atoms);
}

static bool send_hit(pv_transient *x, const pv_event *hit) {
    // A hit measured before `learn` was sent is no lesson.
    if (x->lessons_each && hit->sound.coloured &&
        !pv_templates_learn(&x->templates, &hit->sound, x->lessons_each)) {
        pd_error(x, PV_TRANSIENT_NAME ": learn: stopped at the limit of %d instruments",
                 PV_MOST_INSTRUMENTS);
        x->lessons_each = 0;
    }
    const int instrument = pv_templates_match(&x->templates, &hit->sound);
    if (x->debug)
        post(PV_TRANSIENT_NAME
             ": hit: strength %.2f, instrument %d, velocity %.1f, temperature %.2f",
             hit->onset.strength, instrument, hit->sound.velocity, hit->sound.temperature);
    return send_sound(x, instrument, &hit->sound);
}

static bool spew_is_due(const pv_transient *x) {
    return x->spew && pv_hit_detector_frame_end(x->hit_detector) != x->spewed_frame;
}

bool pv_transient_has_news(const pv_transient *x) {
    return pv_hit_detector_has_events(x->hit_detector) || spew_is_due(x);
}

void pv_transient_poll(pv_transient *x) {
    const pv_sound sound = pv_hit_detector_poll(x->hit_detector);
    send_sound(x, NO_INSTRUMENT, &sound);
}

static bool send_event(pv_transient *x, const pv_event *event) {
    if (event->kind == PV_EVENT_ONSET)
        return send_onset(x, event->onset);
    if (event->kind == PV_EVENT_HIT)
        return x->spew || send_hit(x, event);
    if (x->debug)
        post(PV_TRANSIENT_NAME ": ignored: velocity %.1f is under minvel or debounce",
             event->sound.velocity);
    return true;
}

void pv_transient_report(pv_transient *x) {
    for (pv_event event; pv_hit_detector_next_event(x->hit_detector, &event);)
        if (!send_event(x, &event))
            return;
    if (spew_is_due(x)) {
        x->spewed_frame = pv_hit_detector_frame_end(x->hit_detector);
        pv_transient_poll(x);
    }
}
