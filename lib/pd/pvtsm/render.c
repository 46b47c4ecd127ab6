// `render`, in slices between Pd's blocks. The arrays are written only once the whole result is
// there, so a source can be its own target, and cancelling loses nothing.
#include "pd/pvtsm/object.h"

#define SLICE_SECONDS 0.0004 // about a quarter of a block at 44.1 kHz
enum { SLICE_PERIOD_SAMPLES = 64 };

static void schedule(pvtsm *x) {
    clock_delay(x->render.clock, 1000 * SLICE_PERIOD_SAMPLES / pv_host_rate());
}

void pvtsm_render_cancel(pvtsm *x) {
    pv_render_destroy(x->render.job);
    x->render.job = NULL;
    x->render.drafted = 0; // the slice that is due goes on to free them
}

void pvtsm_render_free(pvtsm *x) {
    pvtsm_render_cancel(x);
    clock_free(x->render.clock);
    for (int c = 0; c < PV_MOST_CHANNELS; c++)
        pvtsm_draft_free(x->render.drafts + c);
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
    if (!refusal) {
        if (!pvtsm_arrays_parse(&targets, x, what, argc, argc, argv) ||
            !pvtsm_arrays_check(&targets, x, what))
            return;
        pv_stretch_settings settings = x->settings;
        settings.channels = argc;
        render->sources = x->arrays;
        render->targets = targets;
        render->delivered = 0;
        render->percent_reported = -1;
        pv_arena_release(&x->headroom);
        render->job = pv_render_create(&settings, pv_stretcher_map(x->stretcher),
                                       pvtsm_arrays_source(&render->sources), &refusal);
    }
    if (refusal)
        pv_refuse(x, PVTSM_NAME, what, argc, argv, refusal);
    else
        schedule(x);
}

// Returns false when there is none left.
static bool free_some_waste(pvtsm_render *render) {
    for (int c = render->drafted; c < PV_MOST_CHANNELS; c++) {
        if (render->drafts[c].words) {
            pvtsm_draft_shrink(render->drafts + c);
            return true;
        }
    }
    return false;
}

static const char *work(pvtsm_render *render) {
    if (render->drafted < render->targets.count) {
        if (!pvtsm_draft_create(render->drafts + render->drafted++, pv_render_length(render->job)))
            return "out of memory";
        return NULL;
    }
    const float *samples[PV_MOST_CHANNELS];
    const int count = pv_render_take(render->job, samples);
    for (int c = 0; c < render->targets.count; c++)
        for (int i = 0; i < count; i++)
            render->drafts[c].words[render->delivered + i].w_float = samples[c][i];
    render->delivered += count;
    return count ? NULL : pv_render_work(render->job);
}

static void give_up(pvtsm *x, const char *reason) {
    pd_error(x, PVTSM_NAME ": render: %s", reason);
    pvtsm_render_cancel(x);
}

static void finish(pvtsm *x) {
    pvtsm_render *render = &x->render;
    for (int c = 0; c < render->targets.count; c++) {
        if (!pv_array_find(render->targets.names[c]).array) {
            give_up(x, "an array to write has gone");
            return;
        }
    }
    for (int c = 0; c < render->targets.count; c++)
        pvtsm_draft_exchange(render->drafts + c, pv_array_find(render->targets.names[c]));
    pvtsm_render_cancel(x);
    pvtsm_reply(x, "rendered", render->delivered);
}

// Each slice sends at most one reply, as its last act, since a reply may delete the object.
void pvtsm_render_slice(pvtsm *x) {
    pvtsm_render *render = &x->render;
    const double deadline = sys_getrealtime() + SLICE_SECONDS;
    while (free_some_waste(render)) {
        if (sys_getrealtime() >= deadline) {
            schedule(x);
            return;
        }
    }
    if (!render->job)
        return;
    schedule(x);
    const int length = pv_render_length(render->job);
    if (render->delivered == length) {
        finish(x);
        return;
    }
    const char *failure;
    do
        failure = work(render);
    while (!failure && render->delivered < length && sys_getrealtime() < deadline);
    const int percent = (int)(100 * pv_render_progress(render->job));
    if (failure) {
        give_up(x, failure);
    } else if (percent > render->percent_reported) {
        render->percent_reported = percent;
        pvtsm_reply(x, "progress", percent / 100.0);
    }
}
