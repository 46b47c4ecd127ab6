// An outlet is one function and one row. Each function returns false if the object was deleted.
#include "pd/detanalysis/object.h"

#include "dsp/numbers.h"

enum { LONGEST_ROW = 5 };

typedef struct {
    pv_sender *sender;
    int outlet;
    t_symbol *list;
    const pv_analysis *analysis;
    int slots;
} route;

static bool send_row(const route *to, int count, const float *values) {
    t_atom atoms[LONGEST_ROW];
    for (int i = 0; i < count; i++)
        SETFLOAT(atoms + i, values[i]);
    return pv_send(to->sender, to->outlet, count == 1 ? gensym("float") : to->list, count, atoms);
}

static bool send_peaks(const route *to) {
    const pv_peaks *peaks = to->analysis->peaks;
    for (int i = 0; i < peaks->count; i++) {
        const pv_peak *peak = peaks->peak + peaks->order[i];
        float row[] = {(float)i, peak->frequency * to->analysis->hertz_per_bin, peak->amplitude, 0,
                       0};
        pv_peak_components(peak, row + 3, row + 4);
        if (!send_row(to, PV_COUNT(row), row))
            return false;
    }
    return true;
}

static bool send_regions(const route *to) {
    const pv_peaks *peaks = to->analysis->peaks;
    for (int i = 0; i < peaks->count; i++) {
        const pv_peak *peak = peaks->peak + peaks->order[i];
        const float row[] = {(float)i, (float)peak->bin, (float)peak->lower, (float)peak->upper};
        if (!send_row(to, PV_COUNT(row), row))
            return false;
    }
    return true;
}

static bool send_tracks(const route *to) {
    const pv_track empty = {.state = PV_TRACK_EMPTY};
    for (int i = 0; i < to->slots; i++) {
        const pv_track *track = i < to->analysis->slots ? to->analysis->tracks + i : &empty;
        const float row[] = {(float)i, track->frequency * to->analysis->hertz_per_bin,
                             track->amplitude, (float)track->state};
        if (!send_row(to, PV_COUNT(row), row))
            return false;
    }
    return true;
}

static bool send_frame(const route *to) {
    const pv_peaks *peaks = to->analysis->peaks;
    t_atom atoms[2 * PV_MOST_PEAKS];
    for (int i = 0; i < peaks->count; i++) {
        SETFLOAT(atoms + 2 * i, peaks->peak[i].frequency * to->analysis->hertz_per_bin);
        SETFLOAT(atoms + 2 * i + 1, peaks->peak[i].amplitude);
    }
    return pv_send(to->sender, to->outlet, peaks->count ? to->list : gensym("bang"),
                   2 * peaks->count, atoms);
}

static bool send_pitch(const route *to) {
    return send_row(to, 1, &to->analysis->pitch);
}

static bool send_centre(const route *to) {
    return send_row(to, 1, &to->analysis->centre);
}

static bool send_note(const route *to) {
    return to->analysis->note == PV_NO_PITCH || send_row(to, 1, &to->analysis->note);
}

static bool send_env(const route *to) {
    return send_row(to, 1, &to->analysis->level_db);
}

static bool send_quality(const route *to) {
    return send_row(to, 1, &to->analysis->quality);
}

static bool send_evenness(const route *to) {
    return send_row(to, 1, &to->analysis->evenness);
}

static bool send_pitches(const route *to) {
    for (int i = 0; i < to->analysis->pitch_count; i++) {
        const float row[] = {(float)i, to->analysis->pitches[i], to->analysis->pitch_levels_db[i]};
        if (!send_row(to, PV_COUNT(row), row))
            return false;
    }
    return true;
}

static const struct detanalysis_outlet {
    const char *name, *type;
    unsigned wants;
    bool (*send)(const route *to);
} kinds[] = {
    {"peaks", "list", 0, send_peaks},
    {"tracks", "list", PV_WANTS_TRACKS, send_tracks},
    {"frame", "list", 0, send_frame},
    {"regions", "list", 0, send_regions},
    {"pitch", "float", PV_WANTS_PITCH, send_pitch},
    {"centre", "float", PV_WANTS_PITCH, send_centre},
    {"notes", "float", PV_WANTS_PITCH, send_note},
    {"note", "float", PV_WANTS_PITCH, send_note}, // sigmund~ takes both spellings
    {"env", "float", 0, send_env},
    {"quality", "float", PV_WANTS_PITCH, send_quality},
    {"evenness", "float", PV_WANTS_PITCH, send_evenness},
    {"pitches", "list", PV_WANTS_PITCHES, send_pitches},
};

bool detanalysis_add_outlet(t_detanalysis *x, const t_atom *name) {
    const char *word = atom_getsymbol(name)->s_name;
    for (const struct detanalysis_outlet *kind = kinds; kind < kinds + PV_COUNT(kinds); kind++) {
        if (!strcmp(word, kind->name)) {
            x->outlets[x->outlet_count].kind = kind;
            x->outlets[x->outlet_count].number = x->outlet_count + (x->splits ? 2 : 0);
            x->outlet_count++;
            x->wants |= kind->wants;
            outlet_new(&x->object, gensym(kind->type));
            return true;
        }
    }
    const char *refusal =
        strcmp(word, "split") != 0
            ? "takes the outlets peaks tracks frame regions pitch centre notes env "
              "quality evenness pitches split"
        : x->splits     ? "can be given only once"
        : x->table_only ? "needs a signal, which -t has not"
                        : NULL;
    if (refusal) {
        pv_refuse(NULL, DETANALYSIS, "argument", 1, name, refusal);
        return false;
    }
    x->splits = true;
    outlet_new(&x->object, gensym("signal"));
    outlet_new(&x->object, gensym("signal"));
    return true;
}

static void draw(t_detanalysis *x, const pv_analysis *analysis) {
    const pv_array hertz = pv_array_find(x->frequency_array);
    const pv_array amplitudes = pv_array_find(x->amplitude_array);
    const bool missing = !hertz.array || !amplitudes.array;
    if (missing && !x->arrays_missed)
        pd_error(x, DETANALYSIS ": arrays %s %s: no such array", x->frequency_array->s_name,
                 x->amplitude_array->s_name);
    x->arrays_missed = missing;
    if (missing)
        return;
    const pv_peaks *peaks = analysis->peaks;
    for (int i = 0; i < pv_min(hertz.length, PV_MOST_PEAKS); i++)
        hertz.words[i].w_float =
            i < peaks->count ? peaks->peak[i].frequency * analysis->hertz_per_bin : 0;
    for (int i = 0; i < pv_min(amplitudes.length, PV_MOST_PEAKS); i++)
        amplitudes.words[i].w_float = i < peaks->count ? peaks->peak[i].amplitude : 0;
    garray_redraw(hertz.array);
    garray_redraw(amplitudes.array);
}

bool detanalysis_report(t_detanalysis *x, const detanalysis_engine *from,
                        const pv_analysis *analysis) {
    if (x->frequency_array)
        draw(x, analysis);
    // Slots that a lower npeak has taken away are sent once more, so that their oscillators stop.
    route to = {&x->sender, 0, gensym("list"), analysis, pv_max(x->settings.npeak, x->slots_sent)};
    x->slots_sent = x->settings.npeak;
    x->sending = from;
    for (int i = x->outlet_count - 1; i >= 0; i--) {
        to.outlet = x->outlets[i].number;
        if (pv_outlet_is_connected(&x->sender, to.outlet) && !x->outlets[i].kind->send(&to))
            return false;
    }
    x->sending = NULL;
    pv_arena_release(&x->retired);
    return true;
}
