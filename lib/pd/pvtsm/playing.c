// The messages that start, stop and move the sound. Each becomes a cue, which may have to wait for
// its sample.
#include "pd/pvtsm/object.h"

#include <math.h>
#include <string.h>

static void act(pvtsm *x, pvtsm_cue cue) {
    switch (cue.kind) {
    case PVTSM_PLAY:
        x->reports.lap = 0;
        if (x->settings.live && cue.from != PV_OPEN)
            pv_stretcher_replay(x->stretcher, cue.from, cue.to);
        else
            pv_stretcher_play(x->stretcher, cue.from, cue.to);
        if (x->looping.looper)
            pv_stretcher_fade_in(x->stretcher);
        break;
    case PVTSM_STOP:
        pv_stretcher_stop(x->stretcher);
        break;
    case PVTSM_PAUSE:
        pv_stretcher_pause(x->stretcher);
        break;
    case PVTSM_RESUME:
        pv_stretcher_resume(x->stretcher);
        break;
    case PVTSM_JUMP:
        pv_stretcher_jump(x->stretcher, cue.from);
        break;
    }
}

void pvtsm_cues_act(pvtsm *x) {
    pvtsm_cues *cues = &x->cues;
    const pvtsm_cue first = cues->waiting[0];
    memmove(cues->waiting, cues->waiting + 1, (size_t)--cues->count * sizeof first);
    act(x, first);
}

// With -signals a cue waits for its block, which has the speed that it is to start at. That holds
// with DSP off too, as it is under every [loadbang].
static void give(pvtsm *x, pvtsm_cue cue) {
    pvtsm_cues *cues = &x->cues;
    pvtsm_arrays_renew(&x->arrays);
    if (cues->count == PVTSM_MOST_CUES)
        pvtsm_cues_act(x);
    cue.time = clock_getlogicaltime();
    cue.is_exact = x->settings.exact;
    cues->waiting[cues->count++] = cue;
    if (!cue.is_exact && !x->signals && cues->count == 1)
        pvtsm_cues_act(x);
}

// With DSP off no block is in sight, so a question has the cues act now. Under -signals they act
// again once the speed is known.
static double position_now(pvtsm *x) {
    pvtsm_cues *cues = &x->cues;
    if (cues->count && !pd_getdspstate()) {
        pvtsm_arrays_renew(&x->arrays);
        for (int i = 0; i < cues->count; i++) {
            act(x, cues->waiting[i]);
            cues->waiting[i].is_exact = false;
        }
        cues->count = x->signals ? cues->count : 0;
    }
    return pv_stretcher_position(x->stretcher);
}

// A block stands for the logical time that has just passed. Small blocks share that between them.
void pvtsm_cues_begin_block(pvtsm *x, int length) {
    pvtsm_cues *cues = &x->cues;
    const double now = clock_getlogicaltime();
    if (now == cues->block_time)
        cues->block_start += length;
    else
        cues->block_start = -fmax(length, pv_host_block_ms() * x->settings.rate / 1000);
    cues->block_time = now;
}

double pvtsm_cues_next(const pvtsm *x) {
    const pvtsm_cues *cues = &x->cues;
    if (!cues->count)
        return INFINITY;
    const double age = clock_gettimesince(cues->waiting->time) * x->settings.rate / 1000;
    return cues->waiting->is_exact ? floor(PVTSM_ROUNDING - age - cues->block_start) : 0;
}

static double time_at(int index, int argc, const t_atom *argv) {
    return index < argc ? pv_as_typed(argv[index].a_w.w_float) : PV_OPEN;
}

// NULL, or why `play` cannot take these arguments.
static const char *check_range(pvtsm *x, int argc, const t_atom *argv) {
    if (x->settings.scrub)
        return "takes no range with -scrub";
    if (!x->settings.live)
        return argc <= 2 && pvtsm_are_times(argc, argv, PVTSM_LATEST_MS)
                   ? NULL
                   : "takes a start and an end in ms, each 0 or more";
    if (argc > 2 || !pvtsm_are_times(argc, argv, x->settings.buffer_ms))
        return "takes a start and an end in ms before now, each from 0 to the buffer's length";
    return pv_stretcher_reserve(x->stretcher) ? NULL : "out of memory; try a shorter buffer";
}

void pvtsm_play(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    const char *refusal = argc ? check_range(x, argc, argv) : NULL;
    if (refusal) {
        pvtsm_refuse(x, selector, argc, argv, refusal);
        return;
    }
    if (!pvtsm_hears_input(x) && !x->files.playing)
        x->has_refused = !pvtsm_arrays_check(&x->arrays, x, selector->s_name);
    clock_unset(x->done_clock);
    give(x, (pvtsm_cue){
                .kind = PVTSM_PLAY, .from = time_at(0, argc, argv), .to = time_at(1, argc, argv)});
}

void pvtsm_stop(pvtsm *x) {
    give(x, (pvtsm_cue){.kind = PVTSM_STOP});
}

void pvtsm_float(pvtsm *x, t_float number) {
    t_atom atom;
    SETFLOAT(&atom, number);
    if (!isfinite(number))
        pv_refuse(x, PVTSM_NAME, "float", 1, &atom, "takes 0 to stop, or another number to play");
    else
        pd_typedmess(&x->object.ob_pd, gensym(number == 0 ? "stop" : "play"), 0, NULL);
}

void pvtsm_pause(pvtsm *x) {
    give(x, (pvtsm_cue){.kind = PVTSM_PAUSE});
}

void pvtsm_resume(pvtsm *x) {
    give(x, (pvtsm_cue){.kind = PVTSM_RESUME});
}

// NULL, or why `position` cannot take these arguments.
static const char *check_position(const pv_stretch_settings *settings, int argc,
                                  const t_atom *argv) {
    if (settings->scrub)
        return "with -scrub, the position comes from the signal inlet";
    if (settings->sync)
        return "with -sync, the position comes from the phase inlet";
    if (argc == 1 &&
        pvtsm_are_times(argc, argv, settings->live ? settings->buffer_ms : PVTSM_LATEST_MS))
        return NULL;
    return settings->live ? "takes ms behind now, from 0 to the buffer's length"
                          : "takes a time in ms, 0 or more";
}

void pvtsm_tell_position(pvtsm *x) {
    pvtsm_reply(x, "position", position_now(x));
}

void pvtsm_position(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    const char *refusal = check_position(&x->settings, argc, argv);
    if (refusal)
        pvtsm_refuse(x, selector, argc, argv, refusal);
    else
        give(x, (pvtsm_cue){.kind = PVTSM_JUMP, .from = time_at(0, argc, argv)});
}

void pvtsm_catchup(pvtsm *x) {
    if (x->settings.live && !x->settings.scrub)
        give(x, (pvtsm_cue){.kind = PVTSM_JUMP});
    else
        pvtsm_refuse(x, gensym("catchup"), 0, NULL, "needs -live, without -scrub");
}
