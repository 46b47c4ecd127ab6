// [pvtsm~]: stretches and transposes arrays, files and live input.
#include "pd/pvtsm/object.h"

#include "dsp/numbers.h"

#include <stdlib.h>
#include <string.h>

// The first inlet takes a signal only with -live or -looper, and Pd decides that by class.
static t_class *array_class, *live_class;

static void clear(pvtsm *x) {
    pv_stretcher_clear(pvtsm_reading(x));
}

static void send_done(pvtsm *x) {
    if (pvtsm_send(x, "done", 0, NULL) && x->looping.looper && !x->cues.count &&
        !pv_stretcher_is_playing(x->stretcher))
        pvtsm_looper_done(x);
}

static void set(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    pvtsm_arrays arrays;
    if (pvtsm_hears_input(x)) {
        pvtsm_refuse(x, selector, argc, argv,
                     x->settings.live ? "a -live object plays its inlets, not arrays"
                                      : "a -looper plays its loop, not arrays");
        return;
    }
    x->has_refused =
        !pvtsm_arrays_parse(&arrays, x, selector->s_name, x->settings.channels, argc, argv);
    if (x->has_refused)
        return;
    if (pv_stretcher_is_playing(x->stretcher)) // otherwise `play` will tell
        pvtsm_arrays_check(&arrays, x, selector->s_name);
    const char *refusal = pvtsm_files_leave(x);
    if (refusal)
        pvtsm_refuse(x, selector, argc, argv, refusal);
    else
        x->arrays = arrays;
    pvtsm_arrays_renew(&x->arrays);
}

// With no arguments, the loop is the range again.
static void looprange(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    t_atom none[2];
    SETFLOAT(none, 0);
    SETFLOAT(none + 1, 0);
    x->has_refused = !pv_settings_message(&pvtsm_settings, x, selector->s_name, argc ? argc : 2,
                                          argc ? argv : none);
}

static void timemap(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    if (argc % 2 || argc / 2 > PV_MOST_MAP_POINTS ||
        !pvtsm_are_times(argc, argv, PVTSM_LATEST_MS)) {
        pvtsm_refuse(x, selector, argc, argv,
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
        pvtsm_refuse(x, selector, argc, argv, refusal);
}

static void latency(pvtsm *x) {
    const int samples = pv_stretcher_latency(x->stretcher);
    t_atom reply[2];
    SETFLOAT(reply, (t_float)(1000.0 * samples / x->settings.rate));
    SETFLOAT(reply + 1, (t_float)samples);
    pvtsm_send(x, "latency", 2, reply);
}

static void print(pvtsm *x) {
    pvtsm shown = *x; // with the values that are left to follow others filled in
    shown.settings = pv_stretcher_settings(x->stretcher);
    shown.stretch = 1 / shown.settings.speed;
    shown.settings.size = pv_stretcher_window(x->stretcher);
    shown.settings.source_rate = pv_source_rate(&x->settings);
    pv_settings_print(&pvtsm_settings, &shown);
    if (x->files.playing)
        post("  file %s", pv_file_path(x->files.playing));
    for (int c = 0; c < x->arrays.count && !x->files.playing; c++)
        post("  array %s", x->arrays.links[c].name->s_name);
}

static void cancel(pvtsm *x) {
    pvtsm_render_cancel(x);
    pvtsm_save_cancel(x);
    pvtsm_load_cancel(x);
    pvtsm_opener_cancel(&x->files.opener);
}

// Any other message is a setting.
static const pvtsm_message messages[] = {
    {"play", pvtsm_play, .echo = "command"},
    {"stop", .plain = pvtsm_stop, .echo = "command"},
    {"pause", .plain = pvtsm_pause, .echo = "command"},
    {"resume", .plain = pvtsm_resume, .echo = "command"},
    {"set", set, .echo = "command"},
    {"position", pvtsm_position, .echo = "command"},
    {"catchup", .plain = pvtsm_catchup, .echo = "command"},
    {"clear", .plain = clear, .echo = "command"},
    {"looprange", looprange, .echo = "setting"},
    {"timemap", timemap, .echo = "setting"},
    {"open", .with_arguments = pvtsm_open},
    {"cue", .with_arguments = pvtsm_cue_file},
    {"load", .with_arguments = pvtsm_load_now},
    {"preload", .with_arguments = pvtsm_preload},
    {"folder", .with_arguments = pvtsm_folder},
    {"find", .with_arguments = pvtsm_find},
    {"codecs", .plain = pvtsm_codecs},
    {"render", .with_arguments = pvtsm_render_start},
    {"save", .with_arguments = pvtsm_save_start},
    {"cancel", .plain = cancel},
    {"define", .with_arguments = pvtsm_define},
    {"latency", .plain = latency},
    {"print", .plain = print},
};

static const pvtsm_message *look_up(pvtsm_messages table, const t_symbol *selector) {
    for (int i = 0; i < table.count; i++)
        if (!strcmp(selector->s_name, table.rows[i].name))
            return table.rows + i;
    return NULL;
}

static void run_method(pvtsm *x, const pvtsm_message *message, t_symbol *selector, int argc,
                       t_atom *argv) {
    x->has_refused = false;
    if (message->plain)
        message->plain(x);
    else
        message->with_arguments(x, selector, argc, argv);
    if (message->echo && !x->has_refused)
        pvtsm_echo(x, message->echo, selector, message->plain ? 0 : argc, argv);
}

void pvtsm_obey(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    if (pvtsm_obey_definition(x, selector, argc, argv))
        return;
    const pvtsm_message *of_looper = look_up(pvtsm_looper_messages, selector);
    const pvtsm_message *message =
        x->looping.looper && of_looper
            ? of_looper
            : look_up((pvtsm_messages){messages, PV_COUNT(messages)}, selector);
    if (!argc && selector == gensym("position"))
        pvtsm_tell_position(x);
    else if (message)
        run_method(x, message, selector, argc, argv);
    else if (of_looper)
        pvtsm_refuse(x, selector, argc, argv, "is for a box with the flag -looper");
    else if (pv_settings_message(&pvtsm_settings, x, selector->s_name, argc, argv))
        pvtsm_echo(x, "setting", selector, argc, argv);
}

static void receive(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    if (!pvtsm_queue_takes(x, selector, argc, argv))
        pvtsm_obey(x, selector, argc, argv);
}

static void bang(pvtsm *x) {
    receive(x, gensym(x->looping.looper ? "bang" : "play"), 0, NULL);
}

static void destroy(pvtsm *x) {
    pv_sender_close(&x->sender);
    pvtsm_queue_free(&x->queue);
    pvtsm_files_free(&x->files);
    pvtsm_render_free(x);
    pvtsm_save_cancel(x);
    pvtsm_load_cancel(x);
    pvtsm_definitions_free(x);
    clock_free(x->load.clock);
    clock_free(x->save.clock);
    clock_free(x->done_clock);
    clock_free(x->arrays_clock);
    clock_free(x->reports.clock);
    pv_stretcher_destroy(x->stretcher);
    pvtsm_looper_free(&x->looping);
    pv_arena_release(&x->arena);
    pv_arena_release(&x->headroom);
}

static const char *conflict_of(const pvtsm *x, int arrays, pv_reason *reason) {
    const pv_stretch_settings *settings = &x->settings;
    if (x->looping.is_wanted && (arrays || settings->live || settings->scrub || settings->sync))
        return "-looper plays its own loop, so it takes no array names, -live, -scrub or -sync";
    if (arrays && settings->live)
        return "-live plays the inlets, so it takes no array names";
    if (settings->duration_ms > 0 && settings->speed != 1)
        return "-duration sets the speed, and so do -speed and -stretch; choose one";
    const char *conflict = pv_stretch_conflict(settings);
    return conflict ? conflict : pv_stretch_delay_conflict(settings, reason);
}

// Fills in the settings and arrays of `draft`, or posts an error and returns false.
static bool read_arguments(pvtsm *draft, int argc, const t_atom *argv) {
    pv_stretch_settings *settings = &draft->settings;
    t_atom names[PV_MOST_CHANNELS];
    *settings = pv_stretch_defaults();
    settings->rate = pv_host_rate();
    settings->channels = 0;
    draft->looping.feedback = 1;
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
    draft->follows_channels =
        draft->multichannel && !count && !settings->channels && !draft->looping.is_wanted;
    settings->loop |= draft->looping.is_wanted;
    settings->exact |= draft->looping.is_wanted;
    if (!settings->channels)
        settings->channels = count ? count : 1;
    pv_reason reason;
    const char *conflict = conflict_of(draft, count, &reason);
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
    pvtsm *x = (pvtsm *)pd_new(pvtsm_hears_input(&draft) ? live_class : array_class);
    draft.object = x->object;
    *x = draft;
    x->done_clock = clock_new(x, (t_method)send_done);
    x->arrays_clock = clock_new(&x->arrays, (t_method)pvtsm_arrays_renew);
    x->reports.clock = clock_new(x, (t_method)pvtsm_reports_send);
    x->render.clock = clock_new(x, (t_method)pvtsm_render_slice);
    x->save.clock = clock_new(x, (t_method)pvtsm_save_slice);
    x->files.clock = clock_new(x, (t_method)pvtsm_files_poll);
    x->load.clock = clock_new(x, (t_method)pvtsm_load_slice);
    x->files.canvas = canvas_getcurrent();
    pv_arena_warm(&x->headroom, headroom_bytes(x->settings.channels));
    if (!x->looping.is_wanted || pvtsm_looper_create(x))
        x->stretcher = pv_stretcher_create(&x->settings, pvtsm_source(x));
    if (x->headroom.failed || !x->stretcher || !pvtsm_signals_create(x)) {
        pv_refuse(NULL, PVTSM_NAME, "arguments", argc, argv,
                  "out of memory; try fewer channels, or a shorter buffer or window");
        pd_free(&x->object.ob_pd);
        return NULL;
    }
    x->sender.owner = &x->object;
    outlet_new(&x->object, NULL);
    return x;
}

static t_class *make_class(t_newmethod creator) {
    t_class *class = class_new(gensym(PVTSM_NAME), creator, (t_method)destroy, sizeof(pvtsm),
                               CLASS_DEFAULT | pv_multichannel_flag(), A_GIMME, 0);
    class_addmethod(class, (t_method)pvtsm_dsp, gensym("dsp"), A_CANT, 0);
    class_addbang(class, bang);
    class_addanything(class, receive);
    return class;
}

PV_EXPORT void pvtsm_tilde_setup(void);

void pvtsm_tilde_setup(void) {
    pv_array_links_setup();
    array_class = make_class((t_newmethod)(t_method)create);
    class_addfloat(array_class, pvtsm_float);
    live_class = make_class(NULL);
    CLASS_MAINSIGNALIN(live_class, pvtsm, scalar);
}
