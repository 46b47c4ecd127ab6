// [pvtsm~]: stretches and transposes arrays and live input.
#include "pd/pvtsm/object.h"

#include <stdlib.h>

#define LATEST_MS 1e9 // eleven days

// Only a live object's first inlet takes a signal, and Pd decides that by class.
static t_class *array_class, *live_class;

static void refuse(const pvtsm *x, t_symbol *selector, int argc, const t_atom *argv,
                   const char *reason) {
    pv_refuse(x, PVTSM_NAME, selector->s_name, argc, argv, reason);
}

static bool are_times(int argc, const t_atom *argv, double latest) {
    for (int i = 0; i < argc; i++)
        if (!pv_atom_in_range(argv + i, 0, latest))
            return false;
    return true;
}

static double time_at(int index, int argc, const t_atom *argv) {
    return index < argc ? pv_as_typed(argv[index].a_w.w_float) : PV_OPEN;
}

static void play(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    if (argc && (x->settings.live || x->settings.scrub)) {
        refuse(x, selector, argc, argv, "takes no range with -live or -scrub");
    } else if (argc > 2 || !are_times(argc, argv, LATEST_MS)) {
        refuse(x, selector, argc, argv, "takes a start and an end in ms, each 0 or more");
    } else {
        if (!x->settings.live)
            pvtsm_arrays_check(&x->arrays, x, selector->s_name);
        clock_unset(x->done_clock);
        pv_stretcher_play(x->stretcher, time_at(0, argc, argv), time_at(1, argc, argv));
    }
}

static void bang(pvtsm *x) {
    play(x, gensym("play"), 0, NULL);
}

static void stop(pvtsm *x) {
    pv_stretcher_stop(pvtsm_reading(x));
}

static void pause_playing(pvtsm *x) {
    pv_stretcher_pause(pvtsm_reading(x));
}

static void resume(pvtsm *x) {
    pv_stretcher_resume(pvtsm_reading(x));
}

static void clear(pvtsm *x) {
    pv_stretcher_clear(pvtsm_reading(x));
}

static void send_done(pvtsm *x) {
    pvtsm_send(x, "done", 0, NULL);
}

static void set(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    pvtsm_arrays arrays;
    if (x->settings.live) {
        refuse(x, selector, argc, argv, "a -live object plays its inlets, not arrays");
    } else if (pvtsm_arrays_parse(&arrays, x, selector->s_name, x->settings.channels, argc, argv)) {
        if (pv_stretcher_is_playing(x->stretcher)) // otherwise `play` will tell
            pvtsm_arrays_check(&arrays, x, selector->s_name);
        pv_stretcher_splice(pvtsm_reading(x));
        x->arrays = arrays;
        pvtsm_arrays_renew(&x->arrays);
    }
}

static void position(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    if (!argc)
        pvtsm_reply(x, "position", pv_stretcher_position(x->stretcher));
    else if (x->settings.scrub)
        refuse(x, selector, argc, argv, "with -scrub, the position comes from the signal inlet");
    else if (argc > 1 ||
             !are_times(argc, argv, x->settings.live ? x->settings.buffer_ms : LATEST_MS))
        refuse(x, selector, argc, argv,
               x->settings.live ? "takes ms behind now, from 0 to the buffer's length"
                                : "takes a time in ms, 0 or more");
    else
        pv_stretcher_jump(pvtsm_reading(x), time_at(0, argc, argv));
}

static void catchup(pvtsm *x) {
    if (x->settings.live && !x->settings.scrub)
        pv_stretcher_jump(pvtsm_reading(x), 0);
    else
        refuse(x, gensym("catchup"), 0, NULL, "needs -live, without -scrub");
}

static void timemap(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    if (argc % 2 || argc / 2 > PV_MOST_MAP_POINTS || !are_times(argc, argv, LATEST_MS)) {
        refuse(x, selector, argc, argv,
               "takes up to 16384 pairs of source and output ms, each 0 or more");
        return;
    }
    pv_map_point *points = calloc((size_t)argc / 2 + 1, sizeof *points);
    for (int i = 0; points && i < argc; i += 2)
        points[i / 2] = (pv_map_point){argv[i].a_w.w_float, argv[i + 1].a_w.w_float};
    const char *refusal =
        points ? pv_stretcher_set_map(x->stretcher, points, argc / 2) : "out of memory";
    free(points);
    if (refusal)
        refuse(x, selector, argc, argv, refusal);
}

static void latency(pvtsm *x) {
    const int samples = pv_stretcher_latency(x->stretcher);
    t_atom reply[2];
    SETFLOAT(reply, (t_float)(1000 * samples / x->settings.rate));
    SETFLOAT(reply + 1, (t_float)samples);
    pvtsm_send(x, "latency", 2, reply);
}

static void print(pvtsm *x) {
    pvtsm shown = *x; // with the values that are left to follow others filled in
    shown.stretch = 1 / x->settings.speed;
    shown.settings.size = pv_stretcher_window(x->stretcher);
    shown.settings.source_rate = pv_source_rate(&x->settings);
    pv_settings_print(&pvtsm_settings, &shown);
    for (int c = 0; c < x->arrays.count; c++)
        post("  array %s", x->arrays.links[c].name->s_name);
}

static void setting(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    pv_settings_message(&pvtsm_settings, x, selector->s_name, argc, argv);
}

static void destroy(pvtsm *x) {
    pv_sender_close(&x->sender);
    pvtsm_render_free(x);
    clock_free(x->done_clock);
    clock_free(x->arrays_clock);
    pv_stretcher_destroy(x->stretcher);
    pv_arena_release(&x->arena);
    pv_arena_release(&x->headroom);
}

// Fills in the settings and arrays of `draft`, or posts an error and returns false.
static bool read_arguments(pvtsm *draft, int argc, const t_atom *argv) {
    pv_stretch_settings *settings = &draft->settings;
    t_atom names[PV_MOST_CHANNELS];
    *settings = pv_stretch_defaults();
    settings->rate = pv_host_rate();
    settings->channels = 0;
    const int count =
        pv_settings_flags(&pvtsm_settings, draft, argc, argv, names, PV_MOST_CHANNELS);
    if (count < 0)
        return false;
    draft->source_rate_given = settings->source_rate > 0;
    pvtsm_follow_host_rate(draft);
    if (draft->stretch > 0)
        settings->speed = 1 / draft->stretch;
    draft->host_multichannel = pv_multichannel_find();
    if (draft->multichannel && !draft->host_multichannel) {
        pv_refuse(NULL, PVTSM_NAME, "-mc", 0, NULL,
                  "needs Pd 0.54 or later; leave it out for one inlet and outlet a channel");
        return false;
    }
    draft->follows_input = draft->multichannel && settings->live && !settings->channels;
    if (!settings->channels)
        settings->channels = count ? count : 1;
    const char *conflict = count && settings->live
                               ? "-live plays the inlets, so it takes no array names"
                               : pv_stretch_conflict(settings);
    pv_reason reason;
    if (!conflict)
        conflict = pv_stretch_delay_conflict(settings, &reason);
    if (conflict) {
        pv_refuse(NULL, PVTSM_NAME, "arguments", argc, argv, conflict);
        return false;
    }
    return !count ||
           pvtsm_arrays_parse(&draft->arrays, NULL, "arguments", settings->channels, count, names);
}

// About what the largest mode takes. Given up for the first change of mode or `render`, it spares
// that message the wait for fresh pages; later ones reuse what the ones before them have freed.
static size_t headroom_bytes(int channels) {
    const size_t shared = 600000, each = 450000;
    return shared + each * (size_t)channels;
}

static void *create(t_symbol *name, int argc, t_atom *argv) {
    pvtsm draft = {0};
    (void)name;
    if (!read_arguments(&draft, argc, argv))
        return NULL;
    pvtsm *x = (pvtsm *)pd_new(draft.settings.live ? live_class : array_class);
    draft.object = x->object;
    *x = draft;
    x->done_clock = clock_new(x, (t_method)send_done);
    x->arrays_clock = clock_new(&x->arrays, (t_method)pvtsm_arrays_renew);
    x->render.clock = clock_new(x, (t_method)pvtsm_render_slice);
    pv_arena_warm(&x->headroom, headroom_bytes(x->settings.channels));
    x->stretcher = pv_stretcher_create(&x->settings, pvtsm_arrays_source(&x->arrays));
    if (x->headroom.failed || !x->stretcher || !pvtsm_signals_create(x)) {
        pv_refuse(NULL, PVTSM_NAME, "arguments", argc, argv,
                  "out of memory; try fewer channels, or a shorter buffer or window");
        pd_free(&x->object.ob_pd);
        return NULL;
    }
    inlet_new(&x->object, &x->object.ob_pd, gensym("float"), gensym("speed"));
    inlet_new(&x->object, &x->object.ob_pd, gensym("float"), gensym("transpose"));
    x->sender.owner = &x->object;
    outlet_new(&x->object, NULL);
    return x;
}

static t_class *make_class(t_newmethod creator) {
    t_class *class = class_new(gensym(PVTSM_NAME), creator, (t_method)destroy, sizeof(pvtsm),
                               CLASS_DEFAULT | pv_multichannel_flag(), A_GIMME, 0);
    const struct {
        const char *name;
        t_method method;
        t_atomtype arguments;
    } messages[] = {
        {"dsp", (t_method)pvtsm_dsp, A_CANT},
        {"play", (t_method)play, A_GIMME},
        {"stop", (t_method)stop, A_NULL},
        {"pause", (t_method)pause_playing, A_NULL},
        {"resume", (t_method)resume, A_NULL},
        {"set", (t_method)set, A_GIMME},
        {"position", (t_method)position, A_GIMME},
        {"catchup", (t_method)catchup, A_NULL},
        {"timemap", (t_method)timemap, A_GIMME},
        {"render", (t_method)pvtsm_render_start, A_GIMME},
        {"cancel", (t_method)pvtsm_render_cancel, A_NULL},
        {"latency", (t_method)latency, A_NULL},
        {"clear", (t_method)clear, A_NULL},
        {"print", (t_method)print, A_NULL},
    };
    for (size_t i = 0; i < sizeof messages / sizeof *messages; i++)
        class_addmethod(class, messages[i].method, gensym(messages[i].name), messages[i].arguments,
                        0);
    class_addbang(class, bang);
    class_addanything(class, setting);
    return class;
}

PV_EXPORT void pvtsm_tilde_setup(void);

void pvtsm_tilde_setup(void) {
    array_class = make_class((t_newmethod)(t_method)create);
    live_class = make_class(NULL);
    CLASS_MAINSIGNALIN(live_class, pvtsm, scalar);
}
