// `open` and `cue`: a sound file in place of the arrays.
#include "pd/pvtsm/object.h"

#define POLL_MS 1

static pv_source source_of(void *owner) {
    pvtsm *x = owner;
    return x->files.playing ? pv_file_source(x->files.playing) : pvtsm_arrays_source(&x->arrays);
}

pv_source pvtsm_source(pvtsm *x) {
    if (x->looping.looper)
        return pv_layers_source(pv_looper_layers(x->looping.looper));
    x->files.relay = (pv_relay){source_of, x};
    return pv_relay_source(&x->files.relay);
}

// The source must not change before the old sound's fade has been made of it.
static const char *change_source(pvtsm *x, pv_file *file, double rate) {
    pv_stretch_settings settings = x->settings;
    settings.source_rate = rate;
    pv_stretcher_splice(pvtsm_reading(x));
    if (file)
        pv_file_set_waiting(file, x->patience.waits);
    const char *refusal = pv_stretcher_configure(x->stretcher, &settings);
    if (refusal)
        return refusal;
    x->settings = settings;
    pv_stretcher_starve(x->stretcher, false);
    pv_file_close(x->files.playing);
    x->files.playing = file;
    return NULL;
}

// Returns NULL, or the reason for keeping the old sound.
static const char *adopt(pvtsm *x, pv_file *file) {
    pvtsm_files *files = &x->files;
    const pv_file_facts facts = pv_file_about(file);
    const double arrays_rate = files->playing         ? files->arrays_rate
                               : x->source_rate_given ? x->settings.source_rate
                                                      : 0;
    const char *refusal = change_source(x, file, facts.rate);
    if (refusal)
        return refusal;
    files->name = files->opener.name;
    files->arrays_rate = arrays_rate;
    x->source_rate_given = true;
    if (x->follows_channels && facts.channels != x->settings.channels) {
        pvtsm_change_channels(x, facts.channels);
        canvas_update_dsp();
    }
    return NULL;
}

// Returns false if the object has been deleted.
static bool follow_opening(pvtsm *x, bool waits) {
    pvtsm_files *files = &x->files;
    pv_file *file = pvtsm_opener_take(&files->opener, x, waits);
    x->queue.is_held = files->opener.file && files->holds_messages;
    if (!file)
        return true;
    const pv_file_facts facts = pv_file_about(file);
    if (pvtsm_opener_accepts(&files->opener, x, facts,
                             x->follows_channels ? facts.channels : x->settings.channels)) {
        const char *refusal = adopt(x, file);
        if (!refusal)
            return pvtsm_tell_facts(x, "opened", facts) && pvtsm_tell_markings(x, facts);
        pvtsm_opener_complain(&files->opener, x, refusal);
    }
    pv_file_close(file);
    return true;
}

static bool start_opening(pvtsm *x, t_symbol *selector, int argc, t_atom *argv,
                          bool holds_messages) {
    if (x->settings.live) {
        pvtsm_refuse(x, selector, argc, argv, "a -live object plays its inlets, not files");
        return false;
    }
    if (!pvtsm_opener_start(&x->files.opener, x, selector, argc, argv))
        return false;
    x->queue.is_held = x->files.holds_messages = holds_messages;
    clock_delay(x->files.clock, 0);
    return true;
}

void pvtsm_open(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    if (start_opening(x, selector, argc, argv, true) &&
        (x->patience.waits || x->patience.is_automatic)) {
        pvtsm_patience_renew(x);
        follow_opening(x, true);
    }
}

void pvtsm_cue_file(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    start_opening(x, selector, argc, argv, false);
}

void pvtsm_files_poll(pvtsm *x) {
    pvtsm_files *files = &x->files;
    if (!follow_opening(x, pvtsm_may_wait(x)) || !pvtsm_queue_run(x))
        return;
    if (files->opener.file || x->queue.is_held || x->queue.first)
        clock_delay(files->clock, POLL_MS);
    if (!files->playing)
        return;
    const char *trouble = pv_file_take_trouble(files->playing);
    const int64_t late = pv_file_take_lateness(files->playing);
    if (trouble)
        pd_error(x, PVTSM_NAME ": %s: %s", files->name->s_name, trouble);
    if (late)
        pvtsm_reply(x, "late", 1000.0 * (double)late / x->settings.rate);
}

const char *pvtsm_files_leave(pvtsm *x) {
    const double rate = x->files.arrays_rate;
    pvtsm_opener_cancel(&x->files.opener);
    if (!x->files.playing) {
        pv_stretcher_splice(pvtsm_reading(x));
        return NULL;
    }
    const char *refusal = change_source(x, NULL, rate > 0 ? rate : pv_host_rate());
    x->source_rate_given = refusal || rate > 0;
    return refusal;
}

void pvtsm_files_free(pvtsm_files *files) {
    pv_file_close(files->playing);
    pvtsm_opener_cancel(&files->opener);
    clock_free(files->clock);
}
