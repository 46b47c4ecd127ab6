// Finding a sound file by the name that a patch gives it, and opening it.
#include "pd/pvtsm/object.h"

#include "dsp/numbers.h"
#include "file/reader.h"
#include "pd/paths.h"

static const char *folder_of(const pvtsm *x) {
    return (x->files.folder ? x->files.folder : canvas_getdir(x->files.canvas))->s_name;
}

const char *pvtsm_path_of(const pvtsm *x, int argc, const t_atom *argv, char path[MAXPDSTRING]) {
    const char *refusal = pv_check_file_name(argc, argv);
    return refusal ? refusal : pv_path_in(folder_of(x), argv->a_w.w_symbol->s_name, path);
}

void pvtsm_folder(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    if (argc && pv_check_file_name(argc, argv))
        pvtsm_refuse(x, selector, argc, argv, "takes a folder's full name, or nothing");
    else
        x->files.folder = argc ? argv->a_w.w_symbol : NULL;
}

void pvtsm_find(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    if (argc != 2 || pv_check_file_name(1, argv) || pv_check_file_name(1, argv + 1)) {
        pvtsm_refuse(x, selector, argc, argv,
                     "takes a file's full name, and the folder that the patch was in");
        return;
    }
    char path[PV_PATH_ROOM];
    pv_path_after_move(argv[0].a_w.w_symbol->s_name, argv[1].a_w.w_symbol->s_name, folder_of(x),
                       path);
    pvtsm_reply_name(x, "found", path);
}

void pvtsm_codecs(pvtsm *x) {
    pvtsm_reply(x, "codecs", pv_reader_has_codecs());
}

void pvtsm_opener_complain(const pvtsm_opener *opener, const pvtsm *x, const char *reason) {
    pd_error(x, PVTSM_NAME ": %s %s: %s", opener->what->s_name, opener->name->s_name, reason);
}

void pvtsm_opener_cancel(pvtsm_opener *opener) {
    pv_file_close(opener->file);
    opener->file = NULL;
}

static void try_path(pvtsm_opener *opener, const pvtsm *x, const char *path) {
    pvtsm_opener_cancel(opener);
    if (!(opener->file = pv_file_open(path, pv_stretcher_position(x->stretcher))))
        pvtsm_opener_complain(opener, x, "out of memory, or of threads");
}

bool pvtsm_opener_start(pvtsm_opener *opener, pvtsm *x, t_symbol *selector, int argc,
                        const t_atom *argv) {
    char path[MAXPDSTRING];
    const char *refusal = pvtsm_path_of(x, argc, argv, path);
    if (refusal) {
        pvtsm_refuse(x, selector, argc, argv, refusal);
        return false;
    }
    opener->what = selector;
    opener->name = argv->a_w.w_symbol;
    opener->has_searched = false;
    try_path(opener, x, path);
    return true;
}

// Only Pd knows its path, and it looks on this thread. So that is the second try.
static bool try_pds_path(pvtsm_opener *opener, const pvtsm *x) {
    const char *name = opener->name->s_name;
    char path[PV_PATH_ROOM];
    if (opener->has_searched || sys_isabsolutepath(name))
        return false;
    opener->has_searched = true;
    if (!pv_path_find(x->files.canvas, name, path))
        return false;
    try_path(opener, x, path);
    return true;
}

static pv_file_status status_of(const pvtsm_opener *opener, bool waits) {
    if (!opener->file)
        return PV_FILE_FAILED;
    pv_file_set_waiting(opener->file, waits);
    return pv_file_state(opener->file);
}

static const char *check_rate(pv_file_facts facts, pv_file_error *error) {
    if (facts.rate >= PV_LOWEST_RATE && facts.rate <= PV_HIGHEST_RATE)
        return NULL;
    pv_file_fail(error, "its rate is %d Hz, not from %.0f to %.0f", facts.rate, PV_LOWEST_RATE,
                 PV_HIGHEST_RATE);
    return error->text;
}

pv_file *pvtsm_opener_take(pvtsm_opener *opener, const pvtsm *x, bool waits) {
    pv_file_status status = status_of(opener, waits);
    if (status == PV_FILE_MISSING && try_pds_path(opener, x))
        status = status_of(opener, waits);
    pv_file *file = opener->file;
    if (status == PV_FILE_OPENING || !file)
        return NULL;
    opener->file = NULL;
    pv_file_error error;
    const char *refusal = status == PV_FILE_OPEN     ? check_rate(pv_file_about(file), &error)
                          : status == PV_FILE_FAILED ? pv_file_take_trouble(file)
                          : opener->has_searched ? "no such file beside the patch or on Pd's path"
                                                 : "no such file";
    if (!refusal)
        return file;
    pvtsm_opener_complain(opener, x, refusal);
    pv_file_close(file);
    return NULL;
}

bool pvtsm_opener_accepts(const pvtsm_opener *opener, const pvtsm *x, pv_file_facts facts,
                          int channels) {
    const bool is_lenient = x->files.is_lenient;
    pv_file_error error;
    if (facts.is_cut_short) {
        pv_file_fail(&error, "it is cut short after %.1f s%s", (double)facts.frames / facts.rate,
                     is_lenient ? "; that much is used" : "");
        pvtsm_opener_complain(opener, x, error.text);
        if (!is_lenient)
            return false;
    }
    if (facts.channels <= channels)
        return true;
    if (is_lenient)
        pv_file_fail(&error, "it has %d channels, and those after channel %d are left out",
                     facts.channels, channels);
    else if (opener == &x->files.opener)
        pv_file_fail(&error, "it has %d channels, and this box has %d; give the box -ch %d",
                     facts.channels, channels, facts.channels);
    else
        pv_file_fail(&error, "it has %d channels; name an array for each", facts.channels);
    pvtsm_opener_complain(opener, x, error.text);
    return is_lenient;
}

bool pvtsm_tell_facts(pvtsm *x, const char *selector, pv_file_facts facts) {
    t_atom atoms[3];
    SETFLOAT(atoms, (t_float)facts.channels);
    SETFLOAT(atoms + 1, (t_float)facts.rate);
    SETFLOAT(atoms + 2, (t_float)(1000.0 / facts.rate * (double)facts.frames));
    return pvtsm_send(x, selector, 3, atoms);
}

bool pvtsm_tell_markings(pvtsm *x, pv_file_facts facts) {
    const double ms = 1000.0 / facts.rate;
    t_atom loop[2];
    SETFLOAT(loop, (t_float)(ms * (double)facts.loop_start));
    SETFLOAT(loop + 1, (t_float)(ms * (double)facts.loop_end));
    return (facts.loop_end == facts.loop_start || pvtsm_send(x, "looprange", 2, loop)) &&
           (facts.root < 0 || pvtsm_reply(x, "root", facts.root));
}
