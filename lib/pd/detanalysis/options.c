#include "pd/detanalysis/object.h"

#include "dsp/numbers.h"

enum { MOST_ARGUMENTS = 256, LONGEST_HOP = 1 << 24, MOST_FRAMES = 1000 };
enum { SIGMUND_POINTS = 1024, SIGMUND_FEWEST_POINTS = 128, SIGMUND_HOP = 512 };
#define HIGHEST_HERTZ 1e9
#define MOST_DB 200

// sigmund~ rounds its sizes down.
static void round_sizes(t_detanalysis *x) {
    if (x->sigmund) {
        x->npts = 1 << ilog2(pv_max(x->npts, SIGMUND_FEWEST_POINTS));
        x->hop = x->hop ? 1 << ilog2(x->hop) : SIGMUND_HOP;
    }
}

static const char *apply_npts(void *object, double ramp_ms) {
    (void)ramp_ms;
    t_detanalysis *x = object;
    round_sizes(x);
    if (!detanalysis_fit_live(x))
        return DETANALYSIS_NO_MEMORY;
    x->npts_given = true;
    return NULL;
}

static const char *apply_hop(void *object, double ramp_ms) {
    (void)ramp_ms;
    round_sizes(object);
    ((t_detanalysis *)object)->hop_given = true;
    return NULL;
}

static const char *check_criteria(void *object, double ramp_ms) {
    (void)ramp_ms;
    const int criteria = ((t_detanalysis *)object)->settings.criteria;
    const bool several = criteria & (criteria - 1);
    return several && criteria & (PV_CRITERION_AUTO | PV_CRITERION_NONE)
               ? "only lobe, phase and frequency can be combined"
               : NULL;
}

static const char *check_weights(void *object, double ramp_ms) {
    (void)ramp_ms;
    const double *weights = ((t_detanalysis *)object)->settings.weights;
    return weights[1] + weights[2] > 0 ? NULL : "the second or the third must be above 0";
}

static const char *clamp_harmonics(void *object, double ramp_ms) {
    (void)ramp_ms;
    double *first = ((t_detanalysis *)object)->settings.nharmonics;
    *first = fmax(*first, 0);
    return NULL;
}

#define OWN(field) .offset = offsetof(t_detanalysis, field)
#define SETTING(field) .name = #field, OWN(settings.field)
#define FROM_TO(low, high) .min = (low), .max = (high)

#define RAISED .lenient = PV_RAISED
#define CLAMPED .lenient = PV_CLAMPED

// The first two rows are ours and the last two sigmund~'s, and each table leaves out the other's.
enum { SIZE_ROWS = 2 };
static const pv_setting rows[] = {
    {.name = "npts",
     .kind = PV_POWER_OF_TWO,
     OWN(npts),
     FROM_TO(DETANALYSIS_FEWEST_POINTS, DETANALYSIS_MOST_POINTS),
     .apply = apply_npts},
    {.name = "hop", .kind = PV_INTEGER, OWN(hop), FROM_TO(1, LONGEST_HOP), .apply = apply_hop},
    {SETTING(npeak), FROM_TO(1, PV_MOST_PEAKS), RAISED, .kind = PV_INTEGER},
    {SETTING(minfreq), FROM_TO(0, HIGHEST_HERTZ)},
    {SETTING(maxfreq), FROM_TO(0, HIGHEST_HERTZ), CLAMPED},
    {SETTING(minpower), FROM_TO(0, MOST_DB), CLAMPED},
    {SETTING(range), FROM_TO(0, MOST_DB)},
    {SETTING(estimator), .kind = PV_CHOICE, .choice = pv_estimator_name},
    {.name = "criterion",
     .kind = PV_CHOICES,
     OWN(settings.criteria),
     .choice = pv_criterion_name,
     .apply = check_criteria},
    {SETTING(depth), FROM_TO(0, MOST_DB)},
    {SETTING(weights), FROM_TO(0, 1000), .count = 3, .apply = check_weights},
    {SETTING(minpoints), FROM_TO(1, MOST_FRAMES), .kind = PV_INTEGER},
    {SETTING(maxgap), FROM_TO(0, MOST_FRAMES), .kind = PV_INTEGER},
    {SETTING(npitch), FROM_TO(1, PV_MOST_PITCHES), .kind = PV_INTEGER},
    {SETTING(quality), FROM_TO(0, 1), CLAMPED},
    {SETTING(amppowerlaw), FROM_TO(0.01, 10), CLAMPED},
    {SETTING(nharmonics), FROM_TO(-100, 100), CLAMPED, .count = 2, .optional = 1,
     .apply = clamp_harmonics},
    {SETTING(vibrato), FROM_TO(0, 100), CLAMPED},
    {SETTING(stabletime), FROM_TO(0, 1e6), CLAMPED},
    {SETTING(growth), FROM_TO(0, 1000), CLAMPED},
    {.name = "t", .kind = PV_SWITCH, OWN(table_only), .flag_only = true},
    {.name = "s", .kind = PV_SWITCH, OWN(signal_mode), .flag_only = true, .unlisted = true},
    {.name = "sigmund", .kind = PV_SWITCH, OWN(sigmund), .flag_only = true},
    {.name = "npts",
     .kind = PV_INTEGER,
     OWN(npts),
     FROM_TO(0, DETANALYSIS_MOST_POINTS),
     CLAMPED,
     .apply = apply_npts},
    {.name = "hop",
     .kind = PV_INTEGER,
     OWN(hop),
     FROM_TO(0, LONGEST_HOP),
     RAISED,
     .apply = apply_hop},
};

const pv_settings *detanalysis_settings(const t_detanalysis *x) {
    static const pv_settings ours = {DETANALYSIS, rows, PV_COUNT(rows) - SIZE_ROWS};
    static const pv_settings sigmunds = {DETANALYSIS, rows + SIZE_ROWS, PV_COUNT(rows) - SIZE_ROWS};
    return x->sigmund ? &sigmunds : &ours;
}

// The flag is looked for first, as it changes the defaults and what other flags take.
static void take_sigmunds_defaults(t_detanalysis *x, int argc, const t_atom *argv) {
    for (int i = 0; i < argc; i++)
        if (atom_getsymbol(argv + i) == gensym("-sigmund"))
            x->sigmund =
                i + 1 == argc || argv[i + 1].a_type != A_FLOAT || argv[i + 1].a_w.w_float != 0;
    if (!x->sigmund)
        return;
    x->npts = SIGMUND_POINTS;
    x->hop = SIGMUND_HOP;
    x->settings.criteria = PV_CRITERION_NONE;
    x->settings.minpower = PV_QUIETEST_NOTE_DB;
    x->settings.gates_only_notes = true;
}

static bool are_two_names(int argc, const t_atom *argv) {
    return argc >= 2 && argv[0].a_type == A_SYMBOL && argv[1].a_type == A_SYMBOL;
}

static void name_arrays(t_detanalysis *x, const t_atom *names) {
    x->frequency_array = names ? names[0].a_w.w_symbol : NULL;
    x->amplitude_array = names ? names[1].a_w.w_symbol : NULL;
    x->arrays_missed = false;
}

void detanalysis_arrays(t_detanalysis *x, t_symbol *selector, int argc, t_atom *argv) {
    if (argc > 0 && (argc != 2 || !are_two_names(argc, argv)))
        pv_refuse(x, DETANALYSIS, selector->s_name, argc, argv,
                  "takes the names of two arrays, or nothing");
    else if (argc > 0 && !(pv_array_find(argv[0].a_w.w_symbol).array &&
                           pv_array_find(argv[1].a_w.w_symbol).array))
        pv_refuse(x, DETANALYSIS, selector->s_name, argc, argv, "no such array");
    else
        name_arrays(x, argc ? argv : NULL);
}

// The settings table holds no names, so -arrays is taken out first. Returns the atoms left, or -1.
static int take_arrays_flag(t_detanalysis *x, int argc, const t_atom *argv, t_atom *others) {
    int count = 0;
    for (int i = 0; i < argc; i++) {
        if (atom_getsymbol(argv + i) != gensym("-arrays")) {
            others[count++] = argv[i];
        } else if (are_two_names(argc - i - 1, argv + i + 1)) {
            name_arrays(x, argv + i + 1);
            i += 2;
        } else {
            pv_refuse(NULL, DETANALYSIS, "-arrays", 0, NULL, "takes the names of two arrays");
            return -1;
        }
    }
    return count;
}

static bool passes(const char *what, const char *refusal) {
    if (refusal)
        pv_refuse(NULL, DETANALYSIS, what, 0, NULL, refusal);
    return !refusal;
}

bool detanalysis_read_arguments(t_detanalysis *x, int argc, const t_atom *argv) {
    t_atom others[MOST_ARGUMENTS], names[DETANALYSIS_MOST_OUTLETS];
    if (!passes("arguments", argc > MOST_ARGUMENTS ? "takes at most 256" : NULL))
        return false;
    take_sigmunds_defaults(x, argc, argv);
    int count = take_arrays_flag(x, argc, argv, others);
    if (count >= 0)
        count =
            pv_settings_flags(detanalysis_settings(x), x, count, others, names, PV_COUNT(names));
    if (count < 0)
        return false;
    round_sizes(x);
    clamp_harmonics(x, 0);
    x->npts_given = x->npts > 0;
    x->hop_given = x->hop > 0;
    x->table_only &= !x->signal_mode;
    if (count == 0) {
        SETSYMBOL(names, gensym(x->sigmund ? "pitch" : "peaks"));
        SETSYMBOL(names + 1, gensym("env"));
        count = x->sigmund ? 2 : 1;
    }
    for (int i = 0; i < count; i++)
        if (!detanalysis_add_outlet(x, names + i))
            return false;
    return passes("-criterion", check_criteria(x, 0)) && passes("-weights", check_weights(x, 0));
}
