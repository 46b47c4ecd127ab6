// The [pvtsm~] object, as its parts share it.
#ifndef PV_PD_PVTSM_OBJECT_H
#define PV_PD_PVTSM_OBJECT_H

#include "file/file.h"
#include "file/saver.h"
#include "pd/array.h"
#include "pd/host.h"
#include "pd/multichannel.h"
#include "pd/sender.h"
#include "pd/settings.h"
#include "stretch/render.h"
#include "stretch/rendition.h"

#define PVTSM_NAME "pvtsm~"
#define PVTSM_LATEST_MS 1e9 // eleven days

enum { PVTSM_MOST_CUES = 64 };
enum { PVTSM_POSITION, PVTSM_SPEED, PVTSM_TRANSPOSITION, PVTSM_CONTROLS }; // signal inlets

typedef struct {
    pv_array_link links[PV_MOST_CHANNELS]; // without a name for a silent channel
    int count;
} pvtsm_arrays;

typedef struct {
    pv_file *playing, *opening; // or NULL
    t_symbol *name, *opening_name;
    bool has_searched; // Pd's path
    bool waits;
    double arrays_rate; // to go back to; 0 is Pd's
    t_canvas *canvas;
    t_clock *clock;
} pvtsm_files;

typedef struct {
    struct pvtsm_message *first, *last;
    bool is_held;
    bool *is_deleted; // where to tell pvtsm_queue_run, while it runs
} pvtsm_queue;

// It must not move while it is open.
typedef struct {
    pv_source source;
    int channels;
    pvtsm_arrays arrays;
    pv_file *file;
    float *copy; // of a live range, a channel after another
    int64_t first, length, gathered;
} pvtsm_input;

typedef struct {
    pv_saver *saver; // NULL when idle
    pv_rendition rendition;
    pvtsm_input input;
    t_symbol *name;
    int rate, percent_reported;
    t_clock *clock;
} pvtsm_save;

typedef struct {
    pv_render *job;   // NULL when idle
    pv_render *waste; // a cancelled job, which is freed a little at a time
    pvtsm_input input;
    pvtsm_arrays targets;
    int percent_reported;
    t_clock *clock;
} pvtsm_render;

typedef struct {
    double from, to;
    double time; // logical
    enum { PVTSM_PLAY, PVTSM_STOP, PVTSM_PAUSE, PVTSM_RESUME, PVTSM_JUMP } kind;
    bool is_exact;
} pvtsm_cue;

typedef struct {
    pvtsm_cue waiting[PVTSM_MOST_CUES];
    int count;
    double block_time, block_start; // the logical time, and the block's first sample from there
} pvtsm_cues;

typedef struct {
    double every_ms, since_ms;
    int64_t lap; // the last that was told
    int bad_signals;
    double quiet_until[PVTSM_CONTROLS];
    t_clock *clock;
} pvtsm_reports;

typedef struct {
    t_object object;
    t_float scalar;
    pv_stretch_settings settings;
    bool source_rate_given; // otherwise it follows Pd's rate
    double stretch;         // 1 / speed, as given
    bool multichannel,
        follows_channels; // -mc; and with no -ch or arrays, those of the input or the file
    bool signals, where;  // those flags
    pv_multichannel host_multichannel;
    pv_stretcher *stretcher;
    pvtsm_arrays arrays;
    pvtsm_files files;
    pvtsm_queue queue;
    pvtsm_render render;
    pvtsm_save save;
    pvtsm_cues cues;
    pvtsm_reports reports;
    pv_sender sender;
    t_clock *done_clock, *arrays_clock;

    pv_arena arena, headroom;
    t_sample *signals_in[PV_MOST_CHANNELS], *signals_out[PV_MOST_CHANNELS], *where_signal;
    t_sample *control_signals[PVTSM_CONTROLS]; // NULL where there is no such inlet
    t_inlet *control_inlets[PVTSM_CONTROLS];
    int channels_in; // that have a signal; any others are silent
    float *pieces_in[PV_MOST_CHANNELS], *pieces_out[PV_MOST_CHANNELS];
} pvtsm;

// pvtsm~.c: any message, now.
void pvtsm_obey(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);

// settings.c
extern const pv_settings pvtsm_settings;

// arrays.c
pv_source pvtsm_arrays_source(pvtsm_arrays *arrays);
// As pv_array_link_renew and pv_array_link_follow, for all of them.
void pvtsm_arrays_renew(pvtsm_arrays *arrays);
bool pvtsm_arrays_follow(pvtsm_arrays *arrays);
// Returns false after posting an error, unless the atoms are from 1 to `most` names.
bool pvtsm_arrays_parse(pvtsm_arrays *arrays, const pvtsm *x, const char *what, int most, int argc,
                        const t_atom *argv);
// Renews them. Returns false after posting one error, if any is missing.
bool pvtsm_arrays_check(pvtsm_arrays *arrays, const pvtsm *x, const char *what);

// files.c
pv_source pvtsm_source(pvtsm *x); // the file, or else the arrays
void pvtsm_open(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);
void pvtsm_files_poll(pvtsm *x);
// Fades out, for new arrays to be played. Returns NULL, or the reason for not.
const char *pvtsm_files_leave(pvtsm *x);
void pvtsm_files_free(pvtsm_files *files);
// Returns NULL, or why those arguments name no file beside the patch.
const char *pvtsm_path_of(const pvtsm *x, int argc, const t_atom *argv, char path[MAXPDSTRING]);

// queue.c
// Returns false if the message need not wait.
bool pvtsm_queue_takes(pvtsm *x, t_symbol *selector, int argc, const t_atom *argv);
// Returns false if the object has been deleted.
bool pvtsm_queue_run(pvtsm *x);
void pvtsm_queue_free(pvtsm_queue *queue);

// input.c
// Fills in the settings to read it with. Returns false after posting an error.
bool pvtsm_input_open(pvtsm_input *input, pvtsm *x, const char *what,
                      pv_stretch_settings *settings);
void pvtsm_input_close(pvtsm_input *input);
// Whether `reader` can go on without a wait. If it never will, this sets `failure`.
bool pvtsm_input_is_ready(pvtsm_input *input, const pvtsm *x, const pv_stretcher *reader,
                          double deadline, const char **failure);

// save.c
void pvtsm_save_start(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);
void pvtsm_save_cancel(pvtsm *x);
void pvtsm_save_slice(pvtsm *x);

// playing.c
void pvtsm_play(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);
void pvtsm_float(pvtsm *x, t_float number);
void pvtsm_stop(pvtsm *x);
void pvtsm_pause(pvtsm *x);
void pvtsm_resume(pvtsm *x);
void pvtsm_position(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);
void pvtsm_catchup(pvtsm *x);
// For the DSP routine, while cues are waiting: first this,
void pvtsm_cues_begin_block(pvtsm *x, int length);
// then the sample of the block at which the next is due, which may lie outside it; and that cue.
double pvtsm_cues_next(const pvtsm *x);
void pvtsm_cues_act(pvtsm *x);

// reports.c
void pvtsm_reports_note(pvtsm *x, int samples); // after a block
void pvtsm_reports_restart(pvtsm *x);
void pvtsm_reports_send(pvtsm *x);

// render.c
void pvtsm_render_start(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);
void pvtsm_render_cancel(pvtsm *x);
void pvtsm_render_free(pvtsm *x);
void pvtsm_render_slice(pvtsm *x);
// These serve `save` too. The first is in real time; the second is NULL if neither is under way.
double pvtsm_slice_deadline(void);
const char *pvtsm_busy_reason(const pvtsm *x);

// signals.c
bool pvtsm_signals_create(pvtsm *x);
void pvtsm_dsp(pvtsm *x, t_signal **signals);
// The DSP chain has to be made anew afterwards.
void pvtsm_change_channels(pvtsm *x, int channels);
// Has that inlet forget its last float, which would overrule a message.
void pvtsm_release_control(pvtsm *x, int control);

static inline bool pvtsm_are_times(int argc, const t_atom *argv, double latest) {
    for (int i = 0; i < argc; i++)
        if (!pv_atom_in_range(argv + i, 0, latest))
            return false;
    return true;
}

static inline int pvtsm_audio_outlets(const pvtsm *x) {
    return x->multichannel ? 1 : x->settings.channels;
}

// The stretcher, for a call from a message that may have it read the arrays.
static inline pv_stretcher *pvtsm_reading(pvtsm *x) {
    pvtsm_arrays_renew(&x->arrays);
    return x->stretcher;
}

// Arrays are at Pd's own rate unless `sourcerate` says otherwise, whatever a subpatch runs at.
static inline void pvtsm_follow_host_rate(pvtsm *x) {
    if (!x->source_rate_given)
        x->settings.source_rate = pv_host_rate();
}

// These return false if the object has been deleted meanwhile.
static inline bool pvtsm_send(pvtsm *x, const char *selector, int argc, t_atom *argv) {
    return pv_send(&x->sender, pvtsm_audio_outlets(x) + x->where, gensym(selector), argc, argv);
}

static inline bool pvtsm_reply(pvtsm *x, const char *selector, double value) {
    t_atom atom;
    SETFLOAT(&atom, (t_float)value);
    return pvtsm_send(x, selector, 1, &atom);
}

#endif
