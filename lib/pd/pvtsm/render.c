// `render`, in slices between Pd's blocks. The arrays are written only once the whole result is
// there, so a source can be its own target, and cancelling loses nothing.
#include "pd/pvtsm/object.h"

#define SLICE_SECONDS 0.0004 // about a quarter of a block at 44.1 kHz
enum { SLICE_PERIOD_SAMPLES = 64 };

static void schedule(pvtsm *x) {
    clock_delay(x->render.clock, 1000 * SLICE_PERIOD_SAMPLES / pv_host_rate());
}

void pvtsm_render_cancel(pvtsm *x) {
    clock_unset(x->render.clock);
    pv_render_destroy(x->render.job);
    x->render.job = NULL;
}

void pvtsm_render_start(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    pvtsm_render *render = &x->render;
    const char *what = selector->s_name, *refusal = NULL;
    pvtsm_arrays targets;
    if (x->settings.live)
        refusal = "needs arrays to read, and this object is -live";
    else if (render->job)
        refusal = "a render is under way; wait for 'rendered', or send 'cancel'";
    else if (!pvtsm_arrays_check(&x->arrays, x, what))
        return;
    else if (argc != x->arrays.count)
        refusal = "takes one array to write for each array that is read";
    else if (!pvtsm_arrays_parse(&targets, x, what, argc, argc, argv) ||
             !pvtsm_arrays_check(&targets, x, what))
        return;
    if (!refusal) {
        pv_stretch_settings settings = x->settings;
        settings.channels = argc;
        *render = (pvtsm_render){.sources = x->arrays,
                                 .targets = targets,
                                 .percent_reported = -1,
                                 .clock = render->clock};
        render->job = pv_render_create(&settings, pv_stretcher_map(x->stretcher),
                                       pvtsm_arrays_source(&render->sources), &refusal);
    }
    if (refusal)
        pv_refuse(x, PVTSM_NAME, what, argc, argv, refusal);
    else
        schedule(x);
}

// An array grows with each piece, since clearing a long one all at once would stall the audio.
static const char *write_piece(t_symbol *name, const float *samples, int first, int count,
                               int total) {
    pv_array target = pv_array_find(name);
    const int end = first + count;
    if (target.array && (target.length < end || (end == total && target.length != total))) {
        garray_resize_long(target.array, end);
        target = pv_array_find(name);
    }
    if (target.length < end)
        return target.array ? "out of memory" : "an array to write has gone";
    for (int i = 0; i < count; i++)
        target.words[first + i].w_float = samples[i];
    if (end == total)
        garray_redraw(target.array);
    return NULL;
}

static const char *deliver_piece(pvtsm_render *render) {
    const float *samples[PV_MOST_CHANNELS];
    const int count = pv_render_take(render->job, samples);
    const char *failure = NULL;
    for (int c = 0; c < render->targets.count && !failure; c++)
        failure = write_piece(render->targets.names[c], samples[c], render->delivered, count,
                              pv_render_length(render->job));
    render->delivered += count;
    return failure;
}

// Each slice sends at most one reply, as its last act, since a reply may delete the object.
void pvtsm_render_slice(pvtsm *x) {
    pvtsm_render *render = &x->render;
    const int length = pv_render_length(render->job);
    if (render->delivered == length) {
        pvtsm_render_cancel(x);
        pvtsm_reply(x, "rendered", length);
        return;
    }
    const double deadline = sys_getrealtime() + SLICE_SECONDS;
    const char *failure;
    do
        failure = pv_render_progress(render->job) < 1 ? pv_render_work(render->job)
                                                      : deliver_piece(render);
    while (!failure && render->delivered < length && sys_getrealtime() < deadline);
    if (failure) {
        pd_error(x, PVTSM_NAME ": render: %s", failure);
        pvtsm_render_cancel(x);
        return;
    }
    schedule(x);
    const int percent = (int)(100 * pv_render_progress(render->job));
    if (percent > render->percent_reported) {
        render->percent_reported = percent;
        pvtsm_reply(x, "progress", percent / 100.0);
    }
}
