// Analysis of arrays, by the list `array npts start rate`.
#include "pd/detanalysis/object.h"

#include "analysis/melody.h"
#include "dsp/denormals.h"
#include "dsp/numbers.h"
#include "dsp/offset.h"
#include "dsp/vector.h"

// The criteria first read this many frames leading up to the one asked for, and remember nothing
// else, so the peaks depend on the array alone.
enum { LEAD_IN = 12 };

static const char *check(const t_detanalysis *x, int argc, const t_atom *argv) {
    // A fifth atom is sigmund~'s debugging switch.
    if (argc < 4 || argc > 5 || argv[0].a_type != A_SYMBOL)
        return "takes an array's name, npts, the first sample and the sample rate";
    const t_float size = atom_getfloat(argv + 1);
    if (!pv_atom_in_range(argv + 1, DETANALYSIS_FEWEST_POINTS, DETANALYSIS_MOST_POINTS) ||
        size != (t_float)(1 << ilog2((int)size)))
        return "npts must be a power of two from 64 to 262144";
    if (!pv_atom_in_range(argv + 3, 1, 1e9))
        return "the sample rate must be from 1 to 1e+09";
    const pv_array array = pv_array_find(argv[0].a_w.w_symbol);
    if (!array.array)
        return "no such array";
    if (!pv_atom_in_range(argv + 2, 0, INFINITY))
        return "the first sample must be 0 or more";
    if (floor(atom_getfloat(argv + 2)) + size > array.length)
        return "the frame runs past the end of the array";
    return x->sending ? "came from this object's own outlet; put a [delay] between" : NULL;
}

// Of the part of the array that leads up to the frame's end, or as near as it can be.
static float offset_near(const pv_stream *stream, pv_array array, int start) {
    pv_offset_meter meter =
        pv_offset_meter_create(pv_offset_window_for(stream->size), PV_OFFSET_FOR_ANALYSIS);
    const int length = pv_offset_meter_restart(&meter, array.length);
    const int first = pv_max(start + stream->size - length, 0);
    for (int done = 0; done < length; done += stream->size) {
        const int count = pv_min(stream->size, length - done);
        pv_array_read(array, first + done, count, stream->excerpt);
        pv_offset_meter_feed(&meter, stream->excerpt, count);
    }
    return meter.certain;
}

static const pv_analysis *find_peaks(detanalysis_engine *engine, pv_array array, int start,
                                     const pv_analysis_settings *settings) {
    const int size = engine->stream.size, hop = size / 4;
    float *samples = engine->stream.excerpt;
    const float offset = offset_near(&engine->stream, array, start);
    const pv_analysis *found = NULL;
    pv_listener_clear_peaks(engine->listener);
    for (int back = pv_min(LEAD_IN, start / hop); back >= 0; back--) {
        const int at = start - back * hop;
        // With nothing before it a frame is compared with the one after; and failing that with one
        // so near that the window hides the missing samples.
        const int lag = at >= hop ? hop : array.length - size - at >= hop ? -hop : size / 64;
        const int past = back ? 0 : pv_min(at, (PV_MELODY_FRAMES - 1) * size);
        const int before = pv_max(past, hop), length = before + size + hop;
        pv_array_read(array, at - before, length, samples);
        pv_add_constant(samples, -offset, length);
        found = pv_listener_find(engine->listener, (pv_excerpt){samples + before, lag, hop, past},
                                 settings);
    }
    return found;
}

void detanalysis_list(t_detanalysis *x, t_symbol *selector, int argc, t_atom *argv) {
    (void)selector;
    if (argc == 1 && argv->a_type == A_FLOAT) {
        x->scalar = argv->a_w.w_float;
        return;
    }
    const char *refusal = check(x, argc, argv);
    if (!refusal && !detanalysis_fit_table(x, (int)atom_getfloat(argv + 1)))
        refusal = DETANALYSIS_NO_MEMORY;
    if (refusal) {
        pv_refuse(x, DETANALYSIS, "list", argc, argv, refusal);
        return;
    }
    t_symbol *name = argv[0].a_w.w_symbol;
    const int start = (int)atom_getfloat(argv + 2);
    pv_analysis_settings settings = x->settings;
    settings.rate = atom_getfloat(argv + 3);

    // Tracks and notes go on while the frames move forward through one array. To sigmund~ any other
    // list is a hop later, as when a patch records into the array again.
    const bool forward = name == x->last_array && start > x->last_start;
    const bool goes_on = forward || (x->sigmund && x->last_array);
    const int advance = forward ? start - x->last_start : x->sigmund ? x->hop : 0;
    if (!goes_on) {
        pv_listener_clear_tracks(x->table.listener);
        settings.minpoints = 1;
    }
    x->last_array = name;
    x->last_start = start;

    const pv_float_mode mode = pv_flush_denormals();
    // Patches for sigmund~ analyse an empty array to end all tracks.
    if (find_peaks(&x->table, pv_array_find(name), start, &settings)->level_db == 0 && x->sigmund)
        settings.maxgap = 0;
    const pv_analysis *analysis = pv_listener_follow(x->table.listener, advance, &settings);
    pv_float_mode_set(mode);
    detanalysis_report(x, &x->table, analysis);
}
