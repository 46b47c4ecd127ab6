// The state of one [detanalysis~], shared by the files of its glue.
#ifndef PV_PD_DETANALYSIS_OBJECT_H
#define PV_PD_DETANALYSIS_OBJECT_H

#include "analysis/splitter.h"
#include "analysis/stream.h"
#include "pd/array.h"
#include "pd/host.h"
#include "pd/sender.h"
#include "pd/settings.h"

#define DETANALYSIS "detanalysis~"
#define DETANALYSIS_NO_MEMORY "out of memory"

enum {
    DETANALYSIS_FEWEST_POINTS = 64,
    DETANALYSIS_MOST_POINTS = 262144,
    DETANALYSIS_MOST_OUTLETS = 32,
};

// What depends on the frame's size, for the signal or for arrays. A zeroed struct has none yet.
typedef struct {
    pv_arena arena;
    pv_stream stream;
    pv_listener *listener;
    pv_splitter *splitter;
} detanalysis_engine;

typedef struct {
    t_object object;
    t_float scalar;
    pv_sender sender;
    t_clock *clock;

    pv_analysis_settings settings;
    int npts, hop;
    bool npts_given, hop_given; // otherwise they follow the sample rate
    bool table_only, signal_mode, sigmund;
    t_symbol *frequency_array, *amplitude_array;
    bool arrays_missed; // and reported

    struct {
        const struct detanalysis_outlet *kind;
        int number; // from the left
    } outlets[DETANALYSIS_MOST_OUTLETS];
    int outlet_count; // those for messages
    unsigned wants;
    bool splits;
    int slots_sent; // by `tracks`, in the last frame

    detanalysis_engine live, table;
    int backlog;                       // samples that may come between two of Pd's ticks
    const detanalysis_engine *sending; // whose frame is on its way out, or NULL
    pv_arena retired;                  // its memory, if it was replaced meanwhile
    t_symbol *last_array;
    int last_start;
} t_detanalysis;

// engine.c. Both return false, and leave the old engine, when there is no memory for a new one.
bool detanalysis_fit_live(t_detanalysis *x);
bool detanalysis_fit_table(t_detanalysis *x, int size);
// Sets the rate and the sizes that follow it, for blocks of `block` samples.
void detanalysis_set_rate(t_detanalysis *x, double rate, int block);
int detanalysis_hop(const t_detanalysis *x);

// options.c
const pv_settings *detanalysis_settings(const t_detanalysis *x);
// Returns false after posting an error.
bool detanalysis_read_arguments(t_detanalysis *x, int argc, const t_atom *argv);
void detanalysis_arrays(t_detanalysis *x, t_symbol *selector, int argc, t_atom *argv);

// outlets.c. The first returns false after posting an error; the second, if the object is deleted.
bool detanalysis_add_outlet(t_detanalysis *x, const t_atom *name);
bool detanalysis_report(t_detanalysis *x, const detanalysis_engine *from,
                        const pv_analysis *analysis);

// table.c
void detanalysis_list(t_detanalysis *x, t_symbol *selector, int argc, t_atom *argv);

#endif
