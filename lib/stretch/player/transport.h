// Whether it is playing, paused or stopped, and the fades that go with each change and each jump.
#ifndef PV_TRANSPORT_H
#define PV_TRANSPORT_H

#include "stretch/player/fader.h"

// Jumps closer together than this are a slider being dragged. The vocoder carries its phases
// across those, where a crossfade for each would flutter.
#define PV_DRAG_SECONDS 0.1

typedef enum { PV_STOPPED, PV_PAUSED, PV_PLAYING } pv_transport_state;

typedef struct {
    // What it works, and does not own.
    const pv_stretch_settings *settings;
    const pv_playhead *playhead;
    pv_fader *fader;

    pv_transport_state state;
    bool runs_by_itself; // it plays from creation, and the end of a range does not stop it
    bool is_starved;     // the source lacks the sound at the playhead
    bool done;
    int64_t overtime; // samples played past the range, for a mode whose sound comes late
    int64_t ticks, last_jump_tick;
} pv_transport;

pv_transport pv_transport_create(pv_fader *fader, bool runs_by_itself);

static inline bool pv_transport_plays(const pv_transport *transport) {
    return transport->state == PV_PLAYING;
}

// Has the fader make the next tick.
void pv_transport_tick(pv_transport *transport);

// Call once the playhead is at a new start.
void pv_transport_start(pv_transport *transport);
// With the usual fade; exactly now, if the settings ask for that.
void pv_transport_fade_out(pv_transport *transport);
// Fades out, and takes that state. What is stopped cannot be paused.
void pv_transport_change(pv_transport *transport, pv_transport_state state);

// Once a tick. Returns true, and fades out, if playing has just come to the end of its range. The
// sound comes `lateness` samples after the playhead.
bool pv_transport_finish(pv_transport *transport, int64_t lateness);
bool pv_transport_take_done(pv_transport *transport);

// If a start at `*ms` is the very sound that is playing, as when slices are played end to end, this
// goes on with no crossfade: it returns true, and sets `*ms` to where the sound has got to.
bool pv_transport_join(pv_transport *transport, double *ms);
// Before the playhead is moved: begins a crossfade, unless the jump is to glide.
void pv_transport_leave(pv_transport *transport, bool cheaply);
void pv_transport_note_jump(pv_transport *transport);
double pv_transport_seconds_since_jump(const pv_transport *transport);

#endif
