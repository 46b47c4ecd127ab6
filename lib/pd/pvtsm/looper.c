// The messages of a -looper box: its pedal, its layers and its files.
#include "pd/pvtsm/object.h"

#include "dsp/numbers.h"

#define SHORTEST_MS 10

enum { STOPPED, RECORDING, LOOPING, OVERDUBBING }; // as the reply `state` has them

static pv_layer *layer_near(const pvtsm *x, int steps) {
    return pv_layers_near(pv_looper_layers(x->looping.looper), steps);
}

static int state_of(const pvtsm_looping *looping) {
    return looping->is_recording ? RECORDING
           : looping->layer      ? OVERDUBBING
           : looping->is_playing ? LOOPING
                                 : STOPPED;
}

// Always a message's last act, since it may delete the object.
static bool tell_state(pvtsm *x) {
    return pvtsm_reply(x, "state", state_of(&x->looping));
}

static void complain(const pvtsm *x, const char *what, const char *reason) {
    pv_refuse(x, PVTSM_NAME, what, 0, NULL, reason);
}

const char *pvtsm_looper_follow(pvtsm *x, pv_stretch_settings *settings) {
    pvtsm_looping *looping = &x->looping;
    const pv_layer *layer = layer_near(x, 0);
    settings->source_rate = layer ? layer->rate : settings->rate;
    // As with live input, the ends of a looprange count back from the end of the recording.
    const double ms =
        layer ? 1000 * (double)(layer->reel.end - layer->reel.start) / layer->rate : 0;
    const double from = fmax(ms - settings->loop_range[0], 0),
                 to = fmax(ms - settings->loop_range[1], 0);
    if (settings->loop_range[0] != settings->loop_range[1]) {
        settings->loop_range[0] = from;
        settings->loop_range[1] = to;
    }
    if (!pv_looper_configure(looping->looper, settings))
        return "out of memory";
    if (looping->is_recording)
        clock_delay(looping->full_clock, settings->buffer_ms - clock_gettimesince(looping->since));
    return NULL;
}

static void start(pvtsm *x) {
    x->looping.is_playing = true;
    pvtsm_play(x, gensym("play"), 0, NULL);
}

// Call the first before another loop takes the place of the one that is heard, and the second
// after.
static void leave_loop(pvtsm *x) {
    x->looping.layer = 0;
    x->cues.count = 0;
    pv_stretcher_stop(x->stretcher);
}

static void enter_loop(pvtsm *x, bool plays) {
    const char *refusal = pvtsm_configure(x);
    if (refusal)
        complain(x, "-looper", refusal);
    if (plays)
        start(x);
}

bool pvtsm_looper_adopt(pvtsm *x, pv_reel reel, double rate) {
    const bool was_overdubbing = x->looping.layer;
    x->save.path = NULL; // the file that is being saved is no longer the latest
    leave_loop(x);
    pv_layers_push(pv_looper_layers(x->looping.looper), reel, rate, 0);
    enter_loop(x, x->looping.is_playing);
    return !was_overdubbing || tell_state(x);
}

static void end_recording(pvtsm_looping *looping) {
    looping->is_recording = false;
    clock_unset(looping->full_clock);
}

// Loops the input up to the sample of this logical time, which the next block will bring.
static void loop_the_past(pvtsm *x, double ms) {
    pvtsm_looping *looping = &x->looping;
    const double per_ms = x->settings.rate / 1000;
    const double block = fmax(looping->block, pv_host_block_ms() * per_ms);
    const double later =
        pv_clamp(PVTSM_ROUNDING + clock_gettimesince(looping->block_time) * per_ms, 0, block);
    pv_reel reel;
    end_recording(looping);
    if (!pv_looper_cut(looping->looper, &reel,
                       llround(pv_clamp(ms, SHORTEST_MS, x->settings.buffer_ms) * per_ms),
                       pd_getdspstate() ? (int)later : 0)) {
        complain(x, "-looper", "out of memory");
        return;
    }
    leave_loop(x);
    pv_layers_push(pv_looper_layers(looping->looper), reel, x->settings.rate, 0);
    enter_loop(x, true);
}

static void close_loop(pvtsm *x) {
    loop_the_past(x, clock_gettimesince(x->looping.since));
}

static void close_when_full(pvtsm *x) {
    close_loop(x);
    tell_state(x);
}

static void record(pvtsm *x) {
    pvtsm_looping *looping = &x->looping;
    looping->is_recording = true;
    looping->layer = 0;
    looping->since = clock_getlogicaltime();
    clock_delay(looping->full_clock, x->settings.buffer_ms);
    tell_state(x);
}

static void play(pvtsm *x) {
    pvtsm_looping *looping = &x->looping;
    if (!looping->is_recording && !layer_near(x, 0)) {
        complain(x, "play", "there is no loop yet; send 'record' first");
        return;
    }
    pvtsm_resume(x);
    if (state_of(looping) == LOOPING)
        return;
    if (looping->is_recording)
        close_loop(x);
    else if (!looping->is_playing)
        start(x);
    looping->layer = 0;
    tell_state(x);
}

static void fall_silent(pvtsm_looping *looping) {
    looping->is_playing = false;
    looping->layer = 0;
}

static void stop(pvtsm *x) {
    end_recording(&x->looping);
    fall_silent(&x->looping);
    pvtsm_stop(x);
    tell_state(x);
}

void pvtsm_looper_done(pvtsm *x) {
    fall_silent(&x->looping);
    tell_state(x);
}

static void pedal(pvtsm *x) {
    static void (*const presses[])(pvtsm *) = {
        [STOPPED] = record, [RECORDING] = play, [LOOPING] = stop, [OVERDUBBING] = play};
    presses[state_of(&x->looping)](x);
}

static void last(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    if (argc != 1 || !pv_atom_in_range(argv, -INFINITY, INFINITY)) {
        pvtsm_refuse(x, selector, argc, argv, "takes a time in ms");
        return;
    }
    if (argv->a_w.w_float > (t_float)x->settings.buffer_ms)
        pvtsm_refuse(x, selector, argc, argv,
                     "that is more than the buffer holds, so the loop is the whole buffer");
    loop_the_past(x, pv_as_typed(argv->a_w.w_float));
    tell_state(x);
}

static void overdub(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    pvtsm_looping *looping = &x->looping;
    if (argc != 1 || !pv_atom_in_range(argv, -INFINITY, INFINITY)) {
        pvtsm_refuse(x, selector, argc, argv, "takes 0 or 1");
        return;
    }
    const bool is_on = argv->a_w.w_float != 0;
    if (is_on == (looping->layer != 0))
        return;
    if (is_on && looping->is_recording)
        close_loop(x);
    if (is_on && !layer_near(x, 0)) {
        pvtsm_refuse(x, selector, argc, argv, "there is no loop yet; send 'record' first");
        return;
    }
    if (is_on && !looping->is_playing)
        start(x);
    else if (is_on)
        pvtsm_resume(x);
    looping->layer = is_on ? pv_looper_add_layer(looping->looper) : 0;
    looping->is_lost = false;
    if (is_on && !looping->layer)
        pvtsm_refuse(x, selector, argc, argv, "out of memory");
    tell_state(x);
}

// A layer of the same loop is crossfaded to where it plays. Another loop starts from its beginning.
static void step(pvtsm *x, int steps, const char *what) {
    const pv_layer *from = layer_near(x, 0), *to = layer_near(x, steps);
    const bool was_overdubbing = x->looping.layer;
    if (!to) {
        complain(x, what, steps < 0 ? "there is no earlier layer" : "there is no later layer");
        return;
    }
    if (to->origin == from->origin)
        pv_stretcher_splice(x->stretcher);
    else
        leave_loop(x);
    x->looping.layer = 0;
    pv_looper_layers(x->looping.looper)->heard += steps;
    if (to->origin != from->origin)
        enter_loop(x, x->looping.is_playing);
    if (was_overdubbing)
        tell_state(x);
}

static void undo(pvtsm *x) {
    step(x, -1, "undo");
}

static void redo(pvtsm *x) {
    step(x, 1, "redo");
}

static void clear(pvtsm *x) {
    leave_loop(x);
    pv_looper_clear(x->looping.looper);
    stop(x);
}

static void open_loop(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    pvtsm_load_into(x, selector, argc, argv, &(pvtsm_arrays){0}, true);
}

static void cue_loop(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    pvtsm_load_into(x, selector, argc, argv, &(pvtsm_arrays){0}, false);
}

static const pvtsm_message messages[] = {
    {"bang", .plain = pedal},
    {"record", .plain = record},
    {"play", .plain = play},
    {"stop", .plain = stop},
    {"last", .with_arguments = last},
    {"overdub", .with_arguments = overdub},
    {"undo", .plain = undo},
    {"redo", .plain = redo},
    {"clear", .plain = clear},
    {"open", .with_arguments = open_loop},
    {"cue", .with_arguments = cue_loop},
};

const pvtsm_messages pvtsm_looper_messages = {messages, PV_COUNT(messages)};

bool pvtsm_looper_restock(pvtsm *x) {
    return pv_looper_restock(x->looping.looper, x->looping.block);
}

// That is told once an overdub.
static bool is_lost(const pvtsm *x) {
    return x->looping.layer && !pv_looper_can_overdub(x->looping.looper, x->stretcher);
}

static void keep_house(pvtsm *x) {
    pvtsm_looping *looping = &x->looping;
    const bool is_stocked = pvtsm_looper_restock(x);
    if (!is_stocked && !looping->is_short)
        complain(x, "-looper", "out of memory; some of the input is lost");
    if (is_lost(x) && !looping->is_lost)
        complain(
            x, "overdub",
            "nothing is recorded while the loop is frozen, or its speed is not from 1/16 to 8");
    looping->is_short = !is_stocked;
    looping->is_lost |= is_lost(x);
}

void pvtsm_looper_listen(pvtsm *x, int count) {
    const pvtsm_looping *looping = &x->looping;
    const pv_punch punch = {looping->layer,
                            (int)lround(looping->offset_ms * x->settings.rate / 1000),
                            (float)looping->feedback};
    pv_looper_listen(looping->looper, x->stretcher, punch, (const float *const *)x->pieces_in,
                     count);
}

void pvtsm_looper_end_block(pvtsm *x) {
    pvtsm_looping *looping = &x->looping;
    looping->block_time = clock_getlogicaltime();
    if (pv_looper_needs_restocking(looping->looper, looping->block) ||
        (!looping->is_lost && is_lost(x)))
        clock_delay(looping->house_clock, 0);
}

bool pvtsm_looper_create(pvtsm *x) {
    x->looping.full_clock = clock_new(x, (t_method)close_when_full);
    x->looping.house_clock = clock_new(x, (t_method)keep_house);
    pv_stretch_settings settings = x->settings;
    settings.source_rate = settings.rate;
    x->looping.looper = pv_looper_create(&settings);
    return x->looping.looper;
}

void pvtsm_looper_free(pvtsm_looping *looping) {
    if (!looping->full_clock)
        return;
    clock_free(looping->full_clock);
    clock_free(looping->house_clock);
    pv_looper_destroy(looping->looper);
}
