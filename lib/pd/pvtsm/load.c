// Reads a whole file, at its own rate, into arrays or a looper's reel: at once, or in slices
// between Pd's blocks. Of a file that is longer than `longest`, only an outline is made.
#include "pd/pvtsm/object.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

enum { PIECE = 4096, GROWTH = 16384 }; // samples that are read, or added to an array, at a time
enum { SHRINKING = 16 * GROWTH };
enum { COLUMNS = 500 }; // of an outline, which holds the highest and the lowest sample of each

void pvtsm_load_cancel(pvtsm *x) {
    pvtsm_load *load = &x->load;
    pvtsm_opener_cancel(&load->opener);
    pv_file_close(load->file);
    load->file = NULL;
    pv_reel_destroy(&load->reel);
}

static void give_up(pvtsm *x, const char *reason) {
    pvtsm_opener_complain(&x->load.opener, x, reason);
    pvtsm_load_cancel(x);
}

static void read_piece(const pvtsm_load *load, int channel, int count, float *samples) {
    const pv_source source = pv_file_source(load->file);
    source.read(source.owner, channel, load->done, count, samples);
}

// Brings one array a step nearer to its length. They take turns only when that is reached, so that
// each can grow where it lies.
static const char *resize(pvtsm_load *load, bool at_once) {
    const pv_array array = pv_array_link_open(load->targets.links + load->sized);
    const int wanted = load->is_outline ? 2 * COLUMNS : (int)load->facts.frames;
    const int length =
        at_once ? wanted : pv_max(pv_min(wanted, array.length + GROWTH), array.length - SHRINKING);
    if (!array.array)
        return "an array to write has gone";
    garray_setsaveit(array.array, 0); // or the patch would swell by the whole sound
    garray_resize_long(array.array, length);
    load->sized += length == wanted;
    if (load->is_outline)
        for (int i = 0; i < garray_npoints(array.array); i++)
            pv_array_link_open(load->targets.links).words[i].w_float = 0;
    return garray_npoints(array.array) == length ? NULL : "out of memory";
}

static const char *fill_arrays(const pvtsm_load *load, int count) {
    float samples[PIECE];
    for (int c = 0; c < load->targets.count; c++) {
        const pv_array array = pv_array_link_open(load->targets.links + c);
        if (array.length != load->facts.frames)
            return "an array to write has gone, or was resized";
        read_piece(load, c, count, samples);
        for (int i = 0; i < count; i++)
            array.words[load->done + i].w_float = samples[i];
    }
    return NULL;
}

static const char *fill_outline(const pvtsm_load *load, int count) {
    const pv_array array = pv_array_link_open(load->targets.links);
    const int64_t width = (load->facts.frames + COLUMNS - 1) / COLUMNS;
    float samples[PIECE];
    if (array.length != 2 * COLUMNS)
        return "an array to write has gone, or was resized";
    read_piece(load, 0, count, samples);
    for (int at = 0, run; at < count; at += run) {
        t_word *column = array.words + 2 * ((load->done + at) / width);
        float highest = (float)column[0].w_float, lowest = (float)column[1].w_float;
        run = (int)fmin(count - at, (double)(width - (load->done + at) % width));
        pv_extremes(&lowest, &highest, samples + at, run);
        column[0].w_float = highest;
        column[1].w_float = lowest;
    }
    return NULL;
}

// A file's channels are dealt out to the looper's, and those that meet there are mixed.
static const char *fill_reel(pvtsm *x, int count) {
    pvtsm_load *load = &x->load;
    const int channels = x->settings.channels, offered = pv_max(load->facts.channels, channels);
    float samples[PIECE];
    _Static_assert((int)PIECE == (int)PV_REEL_PAGE, "a piece is a page");
    float *page = pvtsm_looper_restock(x) ? pv_reel_frame(&load->reel, load->done) : NULL;
    if (!page)
        return "out of memory";
    for (int c = 0; c < offered; c++) {
        const int sharing = (offered - c % channels + channels - 1) / channels;
        read_piece(load, c, count, samples);
        pv_add_scaled(page + c % channels * PV_REEL_PAGE, samples, 1 / (float)sharing, count);
    }
    return NULL;
}

// Returns NULL, or why it cannot go on.
static const char *work(pvtsm *x, bool waits, double deadline) {
    pvtsm_load *load = &x->load;
    const char *failure = NULL;
    pvtsm_arrays_renew(&load->targets);
    pv_file_set_waiting(load->file, waits);
    while (!failure && load->done < load->facts.frames) {
        const int count = (int)fmin(PIECE, (double)(load->facts.frames - load->done));
        if (load->sized < load->targets.count) {
            failure = resize(load, isinf(deadline) || load->is_outline);
        } else if (pv_file_fetch(load->file, load->done) || waits) {
            failure = !load->targets.count ? fill_reel(x, count)
                      : load->is_outline   ? fill_outline(load, count)
                                           : fill_arrays(load, count);
            load->done += count;
        } else {
            deadline = 0;
        }
        failure = failure ? failure : pv_file_take_trouble(load->file);
        if (sys_getrealtime() > deadline)
            break;
    }
    return failure;
}

// Returns false if the object has been deleted.
static bool tell(pvtsm *x, const char *selector, const t_symbol *path, pv_file_facts facts) {
    return pvtsm_reply_name(x, "file", path->s_name) && pvtsm_tell_markings(x, facts) &&
           pvtsm_tell_facts(x, selector, facts);
}

static void finish(pvtsm *x) {
    pvtsm_load *load = &x->load;
    const t_symbol *path = gensym(pv_file_path(load->file));
    const pv_reel reel = load->reel;
    load->reel = (pv_reel){0};
    pvtsm_load_cancel(x);
    for (int c = 0; c < load->targets.count; c++)
        garray_redraw(load->targets.links[c].array);
    const pv_file_facts facts = load->facts;
    if (load->is_outline)
        pvtsm_send(x, "outlined", 0, NULL);
    else if (!reel.pages || pvtsm_looper_adopt(x, reel, facts.rate))
        tell(x, "loaded", path, facts);
}

// The file has just opened. It is closed again if it is not to be read.
static void begin(pvtsm *x) {
    pvtsm_load *load = &x->load;
    const pv_file_facts facts = load->facts = pv_file_about(load->file);
    const int arrays = load->targets.count;
    const char *refusal = NULL;
    load->done = load->sized = 0;
    load->is_outline = arrays && load->longest_ms > 0 &&
                       1000.0 * (double)facts.frames / facts.rate > load->longest_ms;
    load->targets.count = pv_min(arrays, load->is_outline ? 1 : facts.channels);
    if (load->is_outline)
        refusal = work(x, false, 0); // whoever is told of it finds the array ready
    else if (facts.frames > PV_LONGEST_RENDER)
        refusal = "it has more than 268435454 samples a channel, which fill an array";
    else if (!pvtsm_opener_accepts(&load->opener, x, facts, arrays ? arrays : facts.channels))
        pvtsm_load_cancel(x);
    else if (!arrays && !pv_reel_create(&load->reel, pv_looper_stock(x->looping.looper), 0,
                                        facts.frames, facts.frames))
        refusal = "out of memory";
    if (refusal)
        give_up(x, refusal);
}

// Replies are its last act, since one may delete the object.
static void go_on(pvtsm *x, bool at_once) {
    pvtsm_load *load = &x->load;
    const bool waits = at_once || pvtsm_may_wait(x), is_new = !load->file;
    if (is_new && (load->file = pvtsm_opener_take(&load->opener, x, waits)))
        begin(x);
    if (load->file || load->opener.file)
        clock_delay(load->clock, pv_host_block_ms());
    if (!load->file)
        return;
    if (is_new && load->is_outline) {
        tell(x, "long", gensym(pv_file_path(load->file)), load->facts);
        return;
    }
    const char *failure =
        work(x, waits && !load->is_outline, at_once ? INFINITY : pvtsm_slice_deadline());
    if (failure)
        give_up(x, failure);
    else if (load->done == load->facts.frames)
        finish(x);
}

void pvtsm_load_slice(pvtsm *x) {
    go_on(x, false);
}

void pvtsm_load_into(pvtsm *x, t_symbol *selector, int argc, t_atom *argv,
                     const pvtsm_arrays *targets, bool at_once) {
    pvtsm_opener opener = {0};
    if (!pvtsm_opener_start(&opener, x, selector, argc, argv))
        return;
    pvtsm_load_cancel(x);
    x->load.opener = opener;
    x->load.targets = *targets;
    if (at_once)
        go_on(x, true);
    else
        clock_delay(x->load.clock, 0);
}

static void load_arrays(pvtsm *x, t_symbol *selector, int argc, t_atom *argv, bool at_once) {
    pvtsm_arrays targets;
    if (argc < 2 || argv->a_type != A_SYMBOL)
        pvtsm_refuse(x, selector, argc, argv,
                     "takes a file's name, and then an array for each channel");
    else if (pvtsm_arrays_parse(&targets, x, selector->s_name, PV_MOST_CHANNELS, argc - 1,
                                argv + 1) &&
             pvtsm_arrays_check(&targets, x, selector->s_name))
        pvtsm_load_into(x, selector, 1, argv, &targets, at_once);
}

void pvtsm_load_now(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    load_arrays(x, selector, argc, argv, true);
}

void pvtsm_preload(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    load_arrays(x, selector, argc, argv, false);
}
