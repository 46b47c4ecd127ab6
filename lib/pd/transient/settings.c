#include "dsp/denormals.h"
#include "dsp/numbers.h"
#include "pd/transient/object.h"

#define BONK_LESSON_GAP_MS 200.0
#define BONK_MINVEL 7.0
#define USUAL_MINVEL                                                                               \
    3.0 // the other methods raise few false alarms, so they can listen further down
#define NOT_CHOSEN (-1)
#define BOUNDLESS 1e30

enum { FEWEST_POINTS = 16, MOST_POINTS = 32768, MOST_HOPS_A_WINDOW = 256 };

_Static_assert(sizeof(pv_onset_method) == sizeof(int), "a choice is stored as an int");

static const char *check_window(const pv_detector_setup *setup) {
    const pv_filterbank_shape sizes = pv_detector_bank(setup);
    if (sizes.points < FEWEST_POINTS)
        return "npts must be 16 or more, or 0 for the usual window";
    if (sizes.points > MOST_HOPS_A_WINDOW * sizes.hop)
        return "npts may be at most 256 times hop";
    return NULL;
}

const char *pv_transient_rebuild(pv_transient *x) {
    const bool other_bands = x->templates.bands != x->setup.bank.filters;
    const char *refusal = check_window(&x->setup);
    if (refusal)
        return refusal;
    if (other_bands && x->templates.count)
        return "the templates have another number of bands; drop them first with 'learn 1, learn "
               "0'";
    pv_arena for_hit_detector = {0}, for_templates = {0};
    pv_hit_detector *hit_detector = pv_hit_detector_create(&for_hit_detector, &x->setup);
    const pv_templates templates =
        other_bands ? pv_templates_create(&for_templates, x->setup.channels, x->setup.bank.filters)
                    : x->templates;
    if (for_hit_detector.failed || for_templates.failed) {
        pv_arena_release(&for_hit_detector);
        pv_arena_release(&for_templates);
        return "out of memory";
    }
    if (other_bands) {
        pv_arena_release(&x->template_arena);
        x->template_arena = for_templates;
        x->templates = templates;
    }
    if (x->hit_detector) {
        const pv_float_mode mode = pv_flush_denormals();
        pv_hit_detector_take_over(hit_detector, x->hit_detector, pv_transient_options(x));
        pv_float_mode_set(mode);
    }
    pv_arena_release(&x->hit_detector_arena);
    x->hit_detector_arena = for_hit_detector;
    x->hit_detector = hit_detector;
    const bool as_bonk = x->setup.method == PV_ONSET_BONK;
    if (!x->minvel_chosen)
        x->options.least_velocity = as_bonk ? BONK_MINVEL : USUAL_MINVEL;
    if (!x->mingap_chosen)
        x->options.detection.mingap_ms = as_bonk ? 0 : PV_ONSET_DEFAULTS.mingap_ms;
    return NULL;
}

// bonk~ takes `debounce` as a decay of at most 1, while its help patch calls it a time between
// lessons. Patches exist for both readings, and the number tells them apart.
const pv_hit_options *pv_transient_options(pv_transient *x) {
    const bool is_time = x->debounce > 1;
    x->options.colours = x->lessons_each || x->templates.count;
    // Templates from bonk~ have no colours, and its method has measured a hit's bands by its peak.
    const bool by_bands =
        x->setup.method == PV_ONSET_BONK && !x->lessons_each && !x->templates.coloured;
    x->options.wait_ms = x->options.colours && !by_bands ? x->wait_ms : 0;
    x->options.bounce_decay = is_time ? 0 : x->debounce;
    x->options.rest_ms = is_time ? x->debounce : BONK_LESSON_GAP_MS;
    if (!x->lessons_each || !x->templates.count)
        x->options.rest_ms = 0;
    return &x->options;
}

static const char *rebuild(void *object, double ramp_ms) {
    (void)ramp_ms;
    return pv_transient_rebuild(object);
}

static const char *choose_minvel(void *object, double ramp_ms) {
    (void)ramp_ms;
    ((pv_transient *)object)->minvel_chosen = true;
    return NULL;
}

static const char *choose_mingap(void *object, double ramp_ms) {
    (void)ramp_ms;
    ((pv_transient *)object)->mingap_chosen = true;
    return NULL;
}

static const char *choose_hop(void *object, double ramp_ms) {
    pv_transient *x = object;
    const int before = x->setup.bank.hop;
    x->setup.bank.hop = x->hop ? x->hop : PV_HALF_THE_WINDOW;
    const char *refusal = rebuild(x, ramp_ms);
    if (refusal)
        x->setup.bank.hop = before;
    return refusal;
}

static const char *round_mask(void *object, double ramp_ms) {
    double *mask = ((pv_transient *)object)->options.detection.growth.mask;
    (void)ramp_ms;
    mask[0] = floor(mask[0]);
    mask[1] = fmin(mask[1], 1);
    return NULL;
}

static const char *start_learning(void *object, double ramp_ms) {
    pv_transient *x = object;
    (void)ramp_ms;
    pv_templates_forget(&x->templates, x->lessons_each ? PV_MOST_INSTRUMENTS : 0);
    return NULL;
}

#define AT(field) .offset = offsetof(pv_transient, field)
#define DETECTION(field) AT(options.detection.field)
#define BANK(field) AT(setup.bank.field), .apply = rebuild

#define RAISED .lenient = PV_RAISED
#define CLAMPED .lenient = PV_CLAMPED

static const pv_setting rows[] = {
    {"method", PV_CHOICE, AT(setup.method), .choice = pv_onset_method_name, .apply = rebuild},
    {"sensitivity", PV_NUMBER, DETECTION(sensitivity), .max = 1},
    {"mingap", PV_NUMBER, DETECTION(mingap_ms), .max = 60000, .apply = choose_mingap},
    {"minvel", PV_NUMBER, AT(options.least_velocity), .max = BOUNDLESS, CLAMPED,
     .apply = choose_minvel},
    {"debounce", PV_NUMBER, AT(debounce), .max = 60000, CLAMPED},
    {"learn", PV_INTEGER, AT(lessons_each), .max = 1000000, CLAMPED, .apply = start_learning},
    {"wait", PV_NUMBER, AT(wait_ms), .max = PV_LONGEST_WAIT_MS},
    {"spew", PV_SWITCH, AT(spew)},
    {"debug", PV_SWITCH, AT(debug)},
    {"thresh", PV_NUMBER, DETECTION(growth.thresholds), .max = BOUNDLESS, .count = 2, CLAMPED},
    {"mask", PV_NUMBER, DETECTION(growth.mask), .max = 1000000, .count = 2, CLAMPED,
     .apply = round_mask},
    {"attack-frames", PV_INTEGER, DETECTION(growth.attack_frames), .min = 1,
     .max = PV_MOST_ATTACK_FRAMES, CLAMPED},
    {"attack-bins", PV_INTEGER, DETECTION(growth.attack_frames), .min = 1,
     .max = PV_MOST_ATTACK_FRAMES, CLAMPED, .unlisted = true},
    {"useloudness", PV_SWITCH, DETECTION(growth.loudness)},
    {"K", PV_NUMBER, DETECTION(gravity.k), .min = 1, .max = 6},
    {"G", PV_NUMBER, DETECTION(gravity.g), .min = 0.5, .max = 10},
    {"bandwidth", PV_NUMBER, DETECTION(gravity.bandwidth_hz), .min = 100, .max = 24000},
    {"npts", PV_INTEGER, BANK(points), .max = MOST_POINTS, RAISED},
    {"hop", PV_INTEGER, AT(hop), .max = MOST_POINTS, RAISED, .apply = choose_hop},
    {"nfilters", PV_INTEGER, BANK(filters), .min = 1, .max = PV_MOST_FILTERS, CLAMPED, .usual = 11},
    {"halftones", PV_NUMBER, BANK(halftones), .min = 0.01, .max = 12, CLAMPED, .usual = 6},
    {"overlap", PV_NUMBER, BANK(overlap), .min = 1, .max = 100, RAISED},
    {"firstbin", PV_NUMBER, BANK(first_bin), .max = MOST_POINTS / 2.0, RAISED},
    {"minbandwidth", PV_NUMBER, BANK(least_bandwidth), .max = MOST_POINTS / 2.0, RAISED},
    {"nsigs", PV_INTEGER, AT(setup.channels), .min = 1, .max = PV_MOST_ONSET_CHANNELS, RAISED,
     .flag_only = true},
    {"click", PV_SWITCH, AT(click), .flag_only = true},
    {"curve", PV_SWITCH, AT(curve), .flag_only = true},
};

const pv_settings pv_transient_settings = {PV_TRANSIENT_NAME, rows, PV_COUNT(rows)};

// Early versions of bonk~ took the hop and the number of inputs as plain numbers.
static bool store_plain_arguments(pv_transient *x, int count, const t_atom *plain) {
    static const char *const flags[] = {"-hop", "-nsigs"};
    for (int i = 0; i < count && i < PV_COUNT(flags); i++) {
        t_atom flag[2] = {[1] = plain[i]};
        SETSYMBOL(flag, gensym(flags[i]));
        if (plain[i].a_type != A_FLOAT) {
            pv_refuse(NULL, PV_TRANSIENT_NAME, "argument", 1, plain + i,
                      "takes flags, which the help patch lists");
            return false;
        }
        if (plain[i].a_w.w_float != 0 &&
            pv_settings_flags(&pv_transient_settings, x, 2, flag, NULL, 0) < 0)
            return false;
    }
    return true;
}

bool pv_transient_configure(pv_transient *x, int argc, const t_atom *argv) {
    x->setup = (pv_detector_setup){PV_ONSET_AUTO, pv_host_rate(), 1, PV_FILTERBANK_DEFAULTS};
    x->options = (pv_hit_options){PV_ONSET_DEFAULTS, .least_velocity = NOT_CHOSEN};
    x->options.detection.mingap_ms = x->hop = NOT_CHOSEN;
    x->wait_ms = 20;
    t_atom plain[2];
    const int count =
        pv_settings_flags(&pv_transient_settings, x, argc, argv, plain, PV_COUNT(plain));
    if (count < 0 || !store_plain_arguments(x, count, plain))
        return false;
    x->minvel_chosen = x->options.least_velocity != NOT_CHOSEN;
    x->mingap_chosen = x->options.detection.mingap_ms != NOT_CHOSEN;
    round_mask(x, 0);
    const char *refusal = x->hop == NOT_CHOSEN ? pv_transient_rebuild(x) : choose_hop(x, 0);
    x->hop = pv_max(x->hop, 0);
    if (refusal)
        pv_refuse(NULL, PV_TRANSIENT_NAME, "arguments", argc, argv, refusal);
    return !refusal;
}

void pv_transient_print(pv_transient *x, t_floatarg with_filters) {
    const pv_filterbank *bank = pv_hit_detector_bank(x->hit_detector);
    const double hz_a_bin = x->setup.rate / bank->points;
    pv_settings_print(&pv_transient_settings, x);
    post("  window %d samples, every %d", bank->points, bank->hop);
    post("  templates %d", x->templates.count);
    for (int i = 0; with_filters != 0 && i < bank->count; i++)
        post("  filter %d: centre %.0f Hz, width %.0f Hz%s", i, bank->filters[i].centre * hz_a_bin,
             2 * bank->filters[i].half_width * hz_a_bin,
             bank->filters[i].length ? "" : ", unused: too high");
}
