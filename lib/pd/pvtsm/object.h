// The [pvtsm~] object, as its parts share it.
#ifndef PV_PD_PVTSM_OBJECT_H
#define PV_PD_PVTSM_OBJECT_H

#include "file/file.h"
#include "file/saver.h"
#include "looper/looper.h"
#include "pd/array.h"
#include "pd/host.h"
#include "pd/multichannel.h"
#include "pd/sender.h"
#include "pd/settings.h"
#include "stretch/relay.h"
#include "stretch/render.h"
#include "stretch/rendition.h"

#define PVTSM_NAME "pvtsm~"
#define PVTSM_LATEST_MS 1e9 // eleven days

// A chain of delays that is meant to end on a sample may fall short by this much of one.
#define PVTSM_ROUNDING 0.05

enum { PVTSM_MOST_CUES = 64 };
enum { PVTSM_POSITION, PVTSM_SPEED, PVTSM_TRANSPOSITION, PVTSM_CONTROLS }; // signal inlets

typedef struct {
    pv_array_link links[PV_MOST_CHANNELS]; // without a name for a silent channel
    int count;
} pvtsm_arrays;

typedef struct {
    pv_file *file;         // NULL when none is opening
    t_symbol *what, *name; // the message, and the file as that named it
    bool has_searched;     // Pd's path
} pvtsm_opener;

typedef struct {
    pv_file *playing; // or NULL
    t_symbol *name;
    pv_relay relay; // to that, or else to the arrays
    pvtsm_opener opener;
    bool holds_messages; // while that file opens
    bool is_lenient;
    double arrays_rate; // to go back to; 0 is Pd's
    t_canvas *canvas;
    t_symbol *folder; // in place of the patch's, or NULL
    t_clock *clock;
} pvtsm_files;

typedef struct {
    bool waits, is_automatic;
    double until;         // logical
    double logical, real; // when it was last asked
    double lead;          // seconds
} pvtsm_patience;

typedef struct {
    pvtsm_opener opener;
    pv_file *file; // while it is read
    pv_file_facts facts;
    pvtsm_arrays targets; // none, if it goes to the reel
    pv_reel reel;
    bool is_outline;
    int sized;    // targets that have their length
    int64_t done; // frames
    double longest_ms;
    t_clock *clock;
} pvtsm_load;

typedef struct {
    bool is_wanted; // the flag
    pv_looper *looper;
    bool is_recording, is_playing;
    double since; // logical: when recording began
    int layer;    // that is being overdubbed, or 0
    double feedback, offset_ms;
    int block;
    double block_time;      // logical: of the last one
    bool is_lost, is_short; // an overdub, and of memory: both have been told
    t_clock *full_clock, *house_clock;
} pvtsm_looping;

typedef struct {
    struct pvtsm_waiting *first, *last;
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
    pv_reel reel; // a looper's
    int layer;    // that the reel is to be taken from again, once its overdub has ended; or 0
} pvtsm_input;

typedef struct {
    pv_saver *saver; // NULL when idle
    pv_rendition rendition;
    pvtsm_input input;
    t_symbol *name, *path; // the second is to be told, or is NULL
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
    pvtsm_patience patience;
    pvtsm_load load;
    pvtsm_looping looping;
    pvtsm_queue queue;
    pvtsm_render render;
    pvtsm_save save;
    pvtsm_cues cues;
    pvtsm_reports reports;
    struct pvtsm_definition *definitions;
    bool echoes;
    bool has_refused; // the message in hand
    pv_sender sender;
    t_clock *done_clock, *arrays_clock;

    pv_arena arena, headroom;
    t_sample *signals_in[PV_MOST_CHANNELS], *signals_out[PV_MOST_CHANNELS], *where_signal;
    t_sample *control_signals[PVTSM_CONTROLS]; // NULL where there is no such inlet
    t_inlet *control_inlets[PVTSM_CONTROLS];
    int channels_in; // that have a signal; any others are silent
    float *pieces_in[PV_MOST_CHANNELS], *pieces_out[PV_MOST_CHANNELS];
} pvtsm;

// It has one of the two methods. One that is echoed never replies, and so cannot delete the object.
typedef struct {
    const char *name;
    void (*with_arguments)(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);
    void (*plain)(pvtsm *x);
    const char *echo; // its kind, or NULL
} pvtsm_message;

typedef struct {
    const pvtsm_message *rows;
    int count;
} pvtsm_messages;

// pvtsm~.c: any message, now.
void pvtsm_obey(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);

// settings.c
extern const pv_settings pvtsm_settings;
// Hands the settings on. Returns NULL, or the reason for refusing them.
const char *pvtsm_configure(pvtsm *x);

// definitions.c
void pvtsm_define(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);
// Returns false if there is none of that name. Both may delete the object.
bool pvtsm_obey_definition(pvtsm *x, t_symbol *selector, int argc, const t_atom *argv);
void pvtsm_echo(pvtsm *x, const char *kind, t_symbol *selector, int argc, const t_atom *argv);
void pvtsm_definitions_free(pvtsm *x);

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
pv_source pvtsm_source(pvtsm *x); // the loop, the file, or else the arrays
void pvtsm_open(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);
void pvtsm_cue_file(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);
void pvtsm_files_poll(pvtsm *x);
// Fades out, for new arrays to be played. Returns NULL, or the reason for not.
const char *pvtsm_files_leave(pvtsm *x);
void pvtsm_files_free(pvtsm_files *files);

// opener.c
void pvtsm_folder(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);
void pvtsm_find(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);
void pvtsm_codecs(pvtsm *x);
// Returns NULL, or why those arguments name no file beside the patch.
const char *pvtsm_path_of(const pvtsm *x, int argc, const t_atom *argv, char path[MAXPDSTRING]);
// These three post their own errors. The first returns false if it has changed nothing. The second
// hands the file over once it is open. The third is for a taker that has so many channels.
bool pvtsm_opener_start(pvtsm_opener *opener, pvtsm *x, t_symbol *selector, int argc,
                        const t_atom *argv);
pv_file *pvtsm_opener_take(pvtsm_opener *opener, const pvtsm *x, bool waits);
bool pvtsm_opener_accepts(const pvtsm_opener *opener, const pvtsm *x, pv_file_facts facts,
                          int channels);
void pvtsm_opener_complain(const pvtsm_opener *opener, const pvtsm *x, const char *reason);
void pvtsm_opener_cancel(pvtsm_opener *opener);
// Its channels, rate and length; its loop and root. False if the object has been deleted.
bool pvtsm_tell_facts(pvtsm *x, const char *selector, pv_file_facts facts);
bool pvtsm_tell_markings(pvtsm *x, pv_file_facts facts);

// patience.c
bool pvtsm_may_wait(pvtsm *x);
void pvtsm_patience_renew(pvtsm *x); // Pd has just been held up

// load.c
void pvtsm_load_now(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);
void pvtsm_preload(pvtsm *x, t_symbol *selector, int argc, t_atom *argv);
// The arguments are a file's name. With no targets, it becomes the looper's loop.
void pvtsm_load_into(pvtsm *x, t_symbol *selector, int argc, t_atom *argv,
                     const pvtsm_arrays *targets, bool at_once);
void pvtsm_load_slice(pvtsm *x);
void pvtsm_load_cancel(pvtsm *x);

// looper.c
extern const pvtsm_messages pvtsm_looper_messages;
bool pvtsm_looper_create(pvtsm *x);
void pvtsm_looper_free(pvtsm_looping *looping);
// Fits a copy of the settings to the loop, for its player. Returns NULL, or the reason for not.
const char *pvtsm_looper_follow(pvtsm *x, pv_stretch_settings *settings);
// Takes the reel over, as a new loop. Returns false if the object has been deleted.
bool pvtsm_looper_adopt(pvtsm *x, pv_reel reel, double rate);
bool pvtsm_looper_restock(pvtsm *x);
void pvtsm_looper_done(pvtsm *x); // it has played to its end
// For the DSP routine: before each piece, and after all of them.
void pvtsm_looper_listen(pvtsm *x, int count);
void pvtsm_looper_end_block(pvtsm *x);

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
bool pvtsm_input_is_ready(pvtsm_input *input, pvtsm *x, const pv_stretcher *reader, double deadline,
                          const char **failure);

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
void pvtsm_tell_position(pvtsm *x);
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

static inline void pvtsm_refuse(pvtsm *x, const t_symbol *selector, int argc, const t_atom *argv,
                                const char *reason) {
    x->has_refused = true;
    pv_refuse(x, PVTSM_NAME, selector->s_name, argc, argv, reason);
}

static inline bool pvtsm_hears_input(const pvtsm *x) {
    return x->settings.live || x->looping.is_wanted;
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

static inline bool pvtsm_reply_name(pvtsm *x, const char *selector, const char *name) {
    t_atom atom;
    SETSYMBOL(&atom, gensym(name));
    return pvtsm_send(x, selector, 1, &atom);
}

#endif
