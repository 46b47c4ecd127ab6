// The inside of a stretcher, and what its parts ask of one another.
#ifndef PV_ENGINE_H
#define PV_ENGINE_H

#include "stretch/player/control.h"
#include "stretch/player/deck.h"
#include "stretch/player/live.h"
#include "stretch/player/phase.h"
#include "stretch/stretcher.h"

enum { PV_LONGEST_FADE = 32 * PV_TICK };
enum { PV_TRAIL_TICKS = 1024 }; // more than the largest window's notice

// Jumps closer together than this are a slider being dragged. The vocoder carries its phases
// across those, where a crossfade for each would flutter.
#define PV_DRAG_SECONDS 0.1

typedef enum { PV_STOPPED, PV_PAUSED, PV_PLAYING } pv_transport;

typedef struct {
    double position, rate;
} pv_motion;

struct pv_stretcher {
    pv_arena arena;
    pv_stretch_settings settings;
    pv_source source;
    pv_live *live; // NULL for arrays
    pv_deck *deck;
    pv_timemap map;
    pv_reason refusal;

    pv_playhead playhead; // at the end of the tick that is being handed out
    double tick_rate;     // at which it moved in that tick
    pv_transport transport;
    bool open_end; // the range follows the source's length
    // What the tape may read. It is the range, but wider where playing began in mid-sound at an
    // open end, or has jumped out of the range.
    int64_t heard_start, heard_end;
    double replayed_at; // live: the sample that a range's times count back from
    bool done;
    int64_t overtime; // samples played past the range, for a mode whose sound comes late
    int64_t ticks, last_jump_tick;
    int64_t laps;
    double lap; // pv_playhead_laps, when they were last counted
    pv_ramp transpose;
    double semitones, pitch; // `transpose` smoothed, and as a ratio

    pv_control speed_signal, transpose_signal;
    pv_phase phase;
    pv_motion *trail; // of a scrubbed array's playhead, by ticks; otherwise NULL

    // A crossfade needs no second deck: the old sound's fade-out is made in advance, as the tail.
    bool sounding;     // the deck has been heard since it was restarted
    bool at_new_start; // the fade in has yet to make way for any attack there
    int usual_fade, fade_in, faded_in;
    float *tail[PV_MOST_CHANNELS]; // with room for two ticks more
    int tail_at, tail_end;

    float *tick[PV_MOST_CHANNELS];
    int tick_at; // samples of it already handed out
};

// It plays from creation, and never stops by itself.
static inline bool pv_runs_by_itself(const pv_stretch_settings *settings) {
    return settings->live || settings->scrub || settings->sync;
}

// Samples of the tick that are yet to be handed out.
static inline int pv_engine_unheard(const pv_stretcher *stretcher) {
    return (PV_TICK - stretcher->tick_at) % PV_TICK;
}

// Where the playhead is at the next sample to be handed out.
static inline double pv_engine_now(const pv_stretcher *stretcher) {
    return stretcher->playhead.position - stretcher->tick_rate * pv_engine_unheard(stretcher);
}

static inline double pv_engine_seconds_since_jump(const pv_stretcher *stretcher) {
    return (double)(stretcher->ticks - stretcher->last_jump_tick) * PV_TICK /
           stretcher->settings.rate;
}

static inline bool pv_engine_has_loop_ends(const pv_stretcher *stretcher) {
    return stretcher->settings.loop_range[0] != stretcher->settings.loop_range[1];
}

// crossfade.c

// Makes the next tick: the deck if it is sounding, with any crossfade that is under way.
void pv_engine_sound(pv_stretcher *stretcher);
// Turns what is sounding into a tail of `fade` samples, and has the deck start afresh with a fade
// in. The tail begins with the next tick; or `at_once`, and then so does that tick.
void pv_engine_fade_out(pv_stretcher *stretcher, int fade, bool at_once);
// The same with the usual fade, or as much of it as takes no more frames: voices start together.
void pv_engine_fade_out_cheaply(pv_stretcher *stretcher, bool at_once);
// With the usual fade, from the next tick.
void pv_engine_let_go(pv_stretcher *stretcher);

// range.c

// In ms, as for pv_stretcher_play or _replay. Puts the playhead at its start.
void pv_engine_set_range(pv_stretcher *stretcher, double from, double to);
// Live: has no range again, and goes to now.
void pv_engine_go_live(pv_stretcher *stretcher);
// Follows the source's length and the settings, and tells the playhead and the tape.
void pv_engine_update_range(pv_stretcher *stretcher);
// The same, and puts the playhead there.
void pv_engine_move_to(pv_stretcher *stretcher, double position);
// Once a tick.
void pv_engine_follow_loop(pv_stretcher *stretcher);
// The speed that makes the loop, or else the range, last that long; 0 while there is neither.
double pv_engine_speed_for(const pv_stretcher *stretcher, double duration_ms);
void pv_engine_fit_duration(pv_stretcher *stretcher, double ramp_ms);

// transport.c

// Before the playhead is moved: begins a crossfade, unless the jump is to glide.
void pv_engine_leave(pv_stretcher *stretcher);

// sync.c

// Call before a sample is handed out. A leap in the phase may end the tick.
void pv_engine_take_phase(pv_stretcher *stretcher, float phase);
// Before a tick is made.
void pv_engine_follow_phase(pv_stretcher *stretcher);

// where.c

// For the samples of the tick that are handed out next.
void pv_engine_where(const pv_stretcher *stretcher, float *ms, int count);

#endif
