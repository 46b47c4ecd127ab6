// The [pvtsm~] object, as its parts share it.
#ifndef PV_PD_PVTSM_OBJECT_H
#define PV_PD_PVTSM_OBJECT_H

#include "pd/host.h"
#include "pd/multichannel.h"
#include "pd/sender.h"
#include "pd/settings.h"
#include "stretch/render.h"

#define PVTSM_NAME "pvtsm~"

// Arrays are held by name alone, and looked up for every read.
typedef struct {
    t_symbol *names[PV_MOST_CHANNELS]; // NULL for a silent channel
    int count;
} pvtsm_arrays;

typedef struct {
    t_word *words; // Pd's own memory, so that an array can take it over
    int length;
} pvtsm_draft;

typedef struct {
    pv_render *job; // NULL when idle
    pvtsm_arrays sources, targets;
    pvtsm_draft drafts[PV_MOST_CHANNELS]; // the first `drafted` are the job's; any others are waste
    int drafted, delivered, percent_reported;
    t_clock *clock;
} pvtsm_render;

typedef struct {
    t_object object;
    t_float scalar;
    pv_stretch_settings settings;
    double stretch;                   // 1 / speed, as given
    bool multichannel, follows_input; // -mc; and with -live but no -ch
    pv_multichannel host_multichannel;
    pv_stretcher *stretcher;
    pvtsm_arrays arrays;
    pvtsm_render render;
    pv_sender sender;
    t_clock *done_clock;

    pv_arena arena, headroom;
    t_sample *signals_in[PV_MOST_CHANNELS], *signals_out[PV_MOST_CHANNELS], *scrub_signal;
    int channels_in; // that have a signal; any others are silent
    float *pieces_in[PV_MOST_CHANNELS], *pieces_out[PV_MOST_CHANNELS];
} pvtsm;

// settings.c
extern const pv_settings pvtsm_settings;

// arrays.c
pv_source pvtsm_arrays_source(pvtsm_arrays *arrays);
// Returns false after posting an error, unless the atoms are from 1 to `most` names.
bool pvtsm_arrays_parse(pvtsm_arrays *arrays, const pvtsm *x, const char *what, int most, int argc,
                        const t_atom *argv);
// Returns false after posting one error, if any is missing.
bool pvtsm_arrays_check(const pvtsm_arrays *arrays, const pvtsm *x, const char *what);

// draft.c
bool pvtsm_draft_create(pvtsm_draft *draft, int length);
// The array takes the draft's samples and length, and the draft is left with the array's old ones.
void pvtsm_draft_exchange(pvtsm_draft *draft, pv_array target);
// Frees a part; in the end, `words` is NULL.
void pvtsm_draft_shrink(pvtsm_draft *draft);
void pvtsm_draft_free(pvtsm_draft *draft);

// render.c
void pvtsm_render_start(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);
void pvtsm_render_cancel(pvtsm *x);
void pvtsm_render_free(pvtsm *x);
void pvtsm_render_slice(pvtsm *x);

// signals.c
bool pvtsm_signals_create(pvtsm *x);
void pvtsm_dsp(pvtsm *x, t_signal **signals);

static inline int pvtsm_signal_outlets(const pvtsm *x) {
    return x->multichannel ? 1 : x->settings.channels;
}

// The object may be gone by the time these return.
static inline void pvtsm_send(pvtsm *x, const char *selector, int argc, t_atom *argv) {
    pv_send(&x->sender, pvtsm_signal_outlets(x), gensym(selector), argc, argv);
}

static inline void pvtsm_reply(pvtsm *x, const char *selector, double value) {
    t_atom atom;
    SETFLOAT(&atom, (t_float)value);
    pvtsm_send(x, selector, 1, &atom);
}

#endif
