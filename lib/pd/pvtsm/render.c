// `render`, in slices between Pd's blocks. The arrays are written only once the whole result is
// there, so a source can be its own target, and cancelling loses nothing.
#include "pd/pvtsm/object.h"

#define SLICE_BLOCKS 0.275 // which leaves most of each block's time to the patch

double pvtsm_slice_deadline(void) {
    return sys_getrealtime() + SLICE_BLOCKS * pv_host_block_ms() / 1000;
}

const char *pvtsm_busy_reason(const pvtsm *x) {
    return x->render.job   ? "a render is under way; wait for 'rendered', or send 'cancel'"
           : x->save.saver ? "a save is under way; wait for 'saved', or send 'cancel'"
                           : NULL;
}

static void schedule(pvtsm *x) {
    clock_delay(x->render.clock, pv_host_block_ms());
}

// The slice that is due goes on to free the job.
void pvtsm_render_cancel(pvtsm *x) {
    pvtsm_render *render = &x->render;
    if (!render->job)
        return;
    pv_render_destroy(render->waste);
    render->waste = render->job;
    render->job = NULL;
    pvtsm_input_close(&render->input);
}

void pvtsm_render_free(pvtsm *x) {
    pv_render_destroy(x->render.job);
    pv_render_destroy(x->render.waste);
    pvtsm_input_close(&x->render.input);
    clock_free(x->render.clock);
}

// Returns NULL, or the reason for not; an empty one if that has been told.
static const char *begin(pvtsm *x, const char *what, int argc, const t_atom *argv) {
    pvtsm_render *render = &x->render;
    pv_stretch_settings settings;
    const char *refusal = NULL;
    if (!pvtsm_input_open(&render->input, x, what, &settings))
        return "";
    if (render->input.file && (argc < settings.channels || argc > x->settings.channels))
        return "takes one array to write for each channel of the file";
    if (!render->input.file && argc != settings.channels)
        return "takes one array to write for each array that is read";
    if (!pvtsm_arrays_parse(&render->targets, x, what, argc, argc, argv) ||
        !pvtsm_arrays_check(&render->targets, x, what))
        return "";
    settings.channels = argc;
    render->percent_reported = -1;
    pv_arena_release(&x->headroom);
    render->job =
        pv_render_create(&settings, pv_stretcher_map(x->stretcher), render->input.source, &refusal);
    return refusal;
}

void pvtsm_render_start(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    const char *refusal = x->settings.live    ? "needs arrays to read, and this object is -live"
                          : x->looping.looper ? "needs arrays to read; a -looper takes 'save'"
                                              : pvtsm_busy_reason(x);
    if (!refusal && (refusal = begin(x, selector->s_name, argc, argv)))
        pvtsm_input_close(&x->render.input);
    if (!refusal)
        schedule(x);
    else if (*refusal)
        pv_refuse(x, PVTSM_NAME, selector->s_name, argc, argv, refusal);
}

static void free_some_waste(pvtsm_render *render, double deadline) {
    const float *unwanted[PV_MOST_CHANNELS];
    while (render->waste && sys_getrealtime() < deadline) {
        if (!pv_render_take(render->waste, unwanted)) {
            pv_render_destroy(render->waste);
            render->waste = NULL;
        }
    }
}

static void give_up(pvtsm *x, const char *reason) {
    pd_error(x, PVTSM_NAME ": render: %s", reason);
    pvtsm_render_cancel(x);
}

// Shrinking loses samples, so it waits until every array that has to grow has done so.
static bool resize_all(const pv_array *targets, int count, int length) {
    for (int c = 0; c < count; c++) {
        if (targets[c].length < length)
            garray_resize_long(targets[c].array, length);
        if (garray_npoints(targets[c].array) < length) {
            while (c--)
                garray_resize_long(targets[c].array, targets[c].length);
            return false;
        }
    }
    for (int c = 0; c < count; c++)
        garray_resize_long(targets[c].array, length);
    return true;
}

static void fill(pvtsm_render *render) {
    const int channels = render->targets.count;
    t_word *words[PV_MOST_CHANNELS];
    const float *samples[PV_MOST_CHANNELS];
    for (int c = 0; c < channels; c++)
        words[c] = pv_array_link_open(render->targets.links + c).words;
    for (int done = 0, count; (count = pv_render_take(render->job, samples)); done += count)
        for (int c = 0; c < channels; c++)
            for (int i = 0; i < count; i++)
                words[c][done + i].w_float = samples[c][i];
}

static void finish(pvtsm *x) {
    pvtsm_render *render = &x->render;
    const int length = pv_render_length(render->job), channels = render->targets.count;
    pv_array targets[PV_MOST_CHANNELS];
    pvtsm_arrays_renew(&render->targets);
    for (int c = 0; c < channels; c++) {
        targets[c] = pv_array_link_open(render->targets.links + c);
        if (!targets[c].array) {
            give_up(x, "an array to write has gone");
            return;
        }
    }
    if (!resize_all(targets, channels, length)) {
        give_up(x, "out of memory");
        return;
    }
    fill(render);
    for (int c = 0; c < channels; c++) {
        garray_setsaveit(targets[c].array, 0); // or the patch would swell by the whole sound
        garray_redraw(targets[c].array);
    }
    pvtsm_render_cancel(x);
    pvtsm_reply(x, "rendered", length);
}

// Each slice sends at most one reply, as its last act, since a reply may delete the object.
void pvtsm_render_slice(pvtsm *x) {
    pvtsm_render *render = &x->render;
    const double deadline = pvtsm_slice_deadline();
    free_some_waste(render, deadline);
    if (render->job || render->waste)
        schedule(x);
    if (!render->job)
        return;
    if (pv_render_progress(render->job) == 1) {
        finish(x);
        return;
    }
    pvtsm_arrays_renew(&render->input.arrays);
    const char *failure = NULL;
    while (pvtsm_input_is_ready(&render->input, x, pv_render_stretcher(render->job), deadline,
                                &failure) &&
           !(failure = pv_render_work(render->job)))
        if (pv_render_progress(render->job) == 1 || sys_getrealtime() > deadline)
            break;
    const int percent = (int)(100 * pv_render_progress(render->job));
    if (failure) {
        give_up(x, failure);
    } else if (percent > render->percent_reported) {
        render->percent_reported = percent;
        pvtsm_reply(x, "progress", percent / 100.0);
    }
}
