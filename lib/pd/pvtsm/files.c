// `open`: a sound file in place of the arrays.
#include "pd/pvtsm/object.h"

#include "dsp/numbers.h"
#include "pd/paths.h"

#define POLL_MS 1

static pv_source source_of(pvtsm *x) {
    return x->files.playing ? pv_file_source(x->files.playing) : pvtsm_arrays_source(&x->arrays);
}

static void read_channel(void *owner, int channel, int64_t first, int count, float *samples) {
    const pv_source source = source_of(owner);
    source.read(source.owner, channel, first, count, samples);
}

static int64_t length(void *owner) {
    const pv_source source = source_of(owner);
    return source.length(source.owner);
}

pv_source pvtsm_source(pvtsm *x) {
    return (pv_source){read_channel, length, x};
}

static void complain(const pvtsm *x, const t_symbol *name, const char *reason) {
    pd_error(x, PVTSM_NAME ": open %s: %s", name->s_name, reason);
}

const char *pvtsm_path_of(const pvtsm *x, int argc, const t_atom *argv, char path[MAXPDSTRING]) {
    const char *refusal = pv_check_file_name(argc, argv);
    return refusal ? refusal : pv_path_beside(x->files.canvas, argv->a_w.w_symbol->s_name, path);
}

static void start_opening(pvtsm *x, const char *path) {
    pvtsm_files *files = &x->files;
    pv_file_close(files->opening);
    files->opening = pv_file_open(path, pv_stretcher_position(x->stretcher));
    if (files->opening)
        pv_file_set_waiting(files->opening, files->waits);
    else
        complain(x, files->opening_name, "out of memory, or of threads");
}

// Only Pd knows its path, and it looks on this thread. So that is the second try.
static bool try_pds_path(pvtsm *x) {
    pvtsm_files *files = &x->files;
    const char *name = files->opening_name->s_name;
    char path[PV_PATH_ROOM];
    if (files->has_searched || sys_isabsolutepath(name))
        return false;
    files->has_searched = true;
    if (!pv_path_find(files->canvas, name, path))
        return false;
    start_opening(x, path);
    return true;
}

// The source must not change before the old sound's fade has been made of it.
static const char *change_source(pvtsm *x, pv_file *file, double rate) {
    pv_stretch_settings settings = x->settings;
    settings.source_rate = rate;
    pv_stretcher_splice(pvtsm_reading(x));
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
static const char *adopt(pvtsm *x, pv_file *file, pv_file_error *error) {
    pvtsm_files *files = &x->files;
    const pv_file_facts facts = pv_file_about(file);
    const double arrays_rate = files->playing         ? files->arrays_rate
                               : x->source_rate_given ? x->settings.source_rate
                                                      : 0;
    if (facts.is_cut_short)
        pv_file_fail(error, "it is cut short after %.1f s", (double)facts.frames / facts.rate);
    else if (facts.rate < PV_LOWEST_RATE || facts.rate > PV_HIGHEST_RATE)
        pv_file_fail(error, "its rate is %d Hz, not from %.0f to %.0f", facts.rate, PV_LOWEST_RATE,
                     PV_HIGHEST_RATE);
    else if (facts.channels > x->settings.channels && !x->follows_channels)
        pv_file_fail(error, "it has %d channels, and this box has %d; give the box -ch %d",
                     facts.channels, x->settings.channels, facts.channels);
    const char *refusal = *error->text ? error->text : change_source(x, file, facts.rate);
    if (refusal)
        return refusal;
    files->name = files->opening_name;
    files->arrays_rate = arrays_rate;
    x->source_rate_given = true;
    if (x->follows_channels && facts.channels != x->settings.channels) {
        pvtsm_change_channels(x, facts.channels);
        canvas_update_dsp();
    }
    return NULL;
}

// Returns false if the object has been deleted.
static bool tell_facts(pvtsm *x, pv_file_facts facts) {
    const double ms = 1000.0 / facts.rate;
    t_atom opened[3], loop[2];
    SETFLOAT(opened, (t_float)facts.channels);
    SETFLOAT(opened + 1, (t_float)facts.rate);
    SETFLOAT(opened + 2, (t_float)(ms * (double)facts.frames));
    SETFLOAT(loop, (t_float)(ms * (double)facts.loop_start));
    SETFLOAT(loop + 1, (t_float)(ms * (double)facts.loop_end));
    return pvtsm_send(x, "opened", 3, opened) &&
           (facts.loop_end == facts.loop_start || pvtsm_send(x, "looprange", 2, loop)) &&
           (facts.root < 0 || pvtsm_reply(x, "root", facts.root));
}

// Returns false if the object has been deleted.
static bool follow_opening(pvtsm *x) {
    pvtsm_files *files = &x->files;
    pv_file_status status = files->opening ? pv_file_state(files->opening) : PV_FILE_FAILED;
    if (status == PV_FILE_MISSING && try_pds_path(x))
        status = files->opening ? pv_file_state(files->opening) : PV_FILE_FAILED;
    x->queue.is_held = status == PV_FILE_OPENING;
    pv_file *file = files->opening;
    if (x->queue.is_held || !file)
        return true;
    files->opening = NULL;
    pv_file_error error = {""};
    const char *refusal = status == PV_FILE_OPEN     ? adopt(x, file, &error)
                          : status == PV_FILE_FAILED ? pv_file_take_trouble(file)
                          : files->has_searched ? "no such file beside the patch or on Pd's path"
                                                : "no such file";
    if (!refusal)
        return tell_facts(x, pv_file_about(file));
    complain(x, files->opening_name, refusal);
    pv_file_close(file);
    return true;
}

void pvtsm_open(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    pvtsm_files *files = &x->files;
    char path[MAXPDSTRING];
    const char *refusal = x->settings.live ? "a -live object plays its inlets, not files"
                                           : pvtsm_path_of(x, argc, argv, path);
    if (refusal) {
        pv_refuse(x, PVTSM_NAME, selector->s_name, argc, argv, refusal);
        return;
    }
    files->opening_name = argv->a_w.w_symbol;
    files->has_searched = false;
    start_opening(x, path);
    x->queue.is_held = true;
    clock_delay(files->clock, 0);
    if (files->waits)
        follow_opening(x);
}

void pvtsm_files_poll(pvtsm *x) {
    pvtsm_files *files = &x->files;
    if (!follow_opening(x) || !pvtsm_queue_run(x))
        return;
    if (x->queue.is_held || x->queue.first)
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
    pv_file_close(files->opening);
    clock_free(files->clock);
}
