// `save`. The sound is made in slices between Pd's blocks, as for `render`, and a thread writes it.
#include "pd/pvtsm/object.h"

#include "dsp/numbers.h"

_Static_assert((int)PV_RENDITION_PIECE <= (int)PV_SAVER_PIECE, "a piece fits");

void pvtsm_save_cancel(pvtsm *x) {
    pvtsm_save *save = &x->save;
    pv_saver_close(save->saver);
    save->saver = NULL;
    pv_rendition_destroy(&save->rendition);
    pvtsm_input_close(&save->input);
}

static const char *begin(pvtsm *x, const char *path, pv_stretch_settings settings) {
    pvtsm_save *save = &x->save;
    const pv_timemap none = {0}, *map = x->looping.looper ? &none : pv_stretcher_map(x->stretcher);
    const pv_source source = save->input.source;
    settings.rate = save->rate = pv_writer_rate(path, (int)lround(settings.rate));
    pv_arena_release(&x->headroom);
    const bool copies = x->looping.looper && settings.rate == settings.source_rate;
    save->rendition = pv_rendition_copy(source, settings.channels);
    const char *refusal =
        copies ? NULL : pv_rendition_create(&save->rendition, settings, map, source);
    if (refusal)
        return refusal;
    const bool is_even = settings.speed > 0 && !map->count;
    const pv_writing writing = {
        .name = path,
        .channels = settings.channels,
        .rate = save->rate,
        .frames = save->rendition.length,
        .scale = is_even ? (double)save->rendition.length / (double)source.length(source.owner) : 0,
        .semitones = settings.transpose};
    save->saver = pv_saver_start(writing, save->input.file ? pv_file_path(save->input.file) : NULL);
    return save->saver ? NULL : "out of memory, or of threads";
}

void pvtsm_save_start(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    pvtsm_save *save = &x->save;
    char path[MAXPDSTRING];
    pv_stretch_settings settings;
    const char *refusal = pvtsm_busy_reason(x);
    if (!refusal && !(refusal = pvtsm_path_of(x, argc, argv, path))) {
        if (!pvtsm_input_open(&save->input, x, selector->s_name, &settings))
            return;
        save->name = argv->a_w.w_symbol;
        save->path = x->looping.looper ? gensym(path) : NULL;
        save->percent_reported = -1;
        if ((refusal = begin(x, path, settings)))
            pvtsm_save_cancel(x);
    }
    if (refusal)
        pv_refuse(x, PVTSM_NAME, selector->s_name, argc, argv, refusal);
    else
        clock_delay(save->clock, 0);
}

// Returns NULL, or why it cannot go on.
static const char *work(pvtsm *x, double deadline) {
    pvtsm_save *save = &x->save;
    pv_rendition *rendition = &save->rendition;
    float samples[PV_MOST_CHANNELS][PV_RENDITION_PIECE], *pieces[PV_MOST_CHANNELS];
    const char *failure = NULL;
    for (int c = 0; c < PV_MOST_CHANNELS; c++)
        pieces[c] = samples[c];
    pvtsm_arrays_renew(&save->input.arrays);
    while (pvtsm_input_is_ready(&save->input, x, rendition->stretcher, deadline, &failure)) {
        if (rendition->made == rendition->length || !pv_saver_has_room(save->saver)) {
            if (pvtsm_may_wait(x))
                pv_saver_wait(save->saver);
            break;
        }
        pv_saver_put(save->saver, pieces, pv_rendition_work(rendition, pieces));
        if (sys_getrealtime() > deadline)
            break;
    }
    return failure ? failure : pv_saver_failure(save->saver);
}

static void finish(pvtsm *x) {
    pvtsm_save *save = &x->save;
    const double ms = 1000.0 * (double)save->rendition.length / save->rate;
    if (pv_saver_cut_db(save->saver) > 0)
        post(PVTSM_NAME ": save %s: the result would clip, so it is turned down by %.2g dB",
             save->name->s_name, pv_saver_cut_db(save->saver));
    pvtsm_save_cancel(x);
    if (!save->path || pvtsm_reply_name(x, "file", save->path->s_name))
        pvtsm_reply(x, "saved", ms);
}

// Each slice sends at most one reply, as its last act, since a reply may delete the object.
void pvtsm_save_slice(pvtsm *x) {
    pvtsm_save *save = &x->save;
    if (!save->saver)
        return;
    if (save->percent_reported == 100) {
        finish(x);
        return;
    }
    const char *failure =
        pv_saver_progress(save->saver) < 1 ? work(x, pvtsm_slice_deadline()) : NULL;
    if (failure) {
        pd_error(x, PVTSM_NAME ": save %s: %s", save->name->s_name, failure);
        pvtsm_save_cancel(x);
        return;
    }
    clock_delay(save->clock, pv_host_block_ms());
    const int percent = (int)(100 * pv_saver_progress(save->saver));
    if (percent > save->percent_reported)
        pvtsm_reply(x, "progress", (save->percent_reported = percent) / 100.0);
}
