// The state of one [transient~], shared by the files of its glue.
#ifndef PV_PD_TRANSIENT_OBJECT_H
#define PV_PD_TRANSIENT_OBJECT_H

#include "onset/hit_detector.h"
#include "pd/array.h"
#include "pd/host.h"
#include "pd/sender.h"
#include "pd/settings.h"

#define PV_TRANSIENT_NAME "transient~"

enum { PV_MOST_FILTERS = 200, PV_MOST_ANALYSES = 64 };

// One array that waits for `analyze`, with the settings in force when it was asked for.
typedef struct {
    t_symbol *array;
    pv_detector_setup setup;
    pv_hit_options options;
} pv_array_scan_request;

typedef struct {
    t_clock *clock;
    pv_array_scan_request requests[PV_MOST_ANALYSES]; // the first is under way
    int waiting;
    pv_arena arena;
    pv_hit_detector *hit_detector; // NULL until the first request starts
    t_atom *times;
    int count, room;
} pv_array_scan;

typedef struct {
    t_object object;
    t_float scalar_input;
    t_canvas *canvas;
    pv_sender sender;
    t_sample *inputs[PV_MOST_ONSET_CHANNELS], *clicks, *curves;
    t_clock *report_clock;
    float outgoing[PV_MOST_ONSET_CHANNELS * PV_MOST_FILTERS]; // the raw lists being sent

    pv_detector_setup setup;
    pv_hit_options options;
    int lessons_each, hop;
    double debounce, wait_ms;
    bool spew, debug, click, curve;
    bool minvel_chosen, mingap_chosen; // until they are, they follow the method

    pv_arena hit_detector_arena, template_arena;
    pv_hit_detector *hit_detector;
    pv_templates templates;
    int64_t spewed_frame;
    pv_array_scan analysis;
} pv_transient;

// settings.c
extern const pv_settings pv_transient_settings;
// Sets the defaults, then reads the creation arguments. False after posting an error.
bool pv_transient_configure(pv_transient *x, int argc, const t_atom *argv);
// Makes the hit detector and the templates fit `setup`. Returns NULL, or why nothing was changed.
const char *pv_transient_rebuild(pv_transient *x);
// The options, with the parts that depend on learning and templates filled in.
const pv_hit_options *pv_transient_options(pv_transient *x);
void pv_transient_print(pv_transient *x, t_floatarg with_filters);

// report.c. The object may be deleted by anything it sends; these all allow for that.
bool pv_transient_has_news(const pv_transient *x);
void pv_transient_report(pv_transient *x);
void pv_transient_poll(pv_transient *x);
bool pv_transient_reply(pv_transient *x, const char *selector, int argc, t_atom *argv);

// files.c
void pv_transient_read(pv_transient *x, t_symbol *selector, int argc, t_atom *argv);
void pv_transient_write(pv_transient *x, t_symbol *selector, int argc, t_atom *argv);

// analyze.c
void pv_transient_analyze(pv_transient *x, t_symbol *selector, int argc, t_atom *argv);
void pv_transient_analyze_slice(pv_transient *x);
void pv_array_scan_release(pv_array_scan *analysis);

#endif
