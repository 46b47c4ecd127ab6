// A drive is what moves the playhead: the speed and the time map, a scrub signal, a phase, or live
// input. A stretcher has one for life, and nothing else asks which.
#ifndef PV_DRIVE_H
#define PV_DRIVE_H

#include "stretch/player/range.h"
#include "stretch/player/tape/live_buffer.h"
#include "stretch/stretcher.h"

// What a drive may work.
typedef struct {
    const pv_stretch_settings *settings;
    pv_playhead *playhead;
    pv_deck *deck;
    pv_fader *fader;
    pv_transport *transport;
    pv_range *range;
    pv_live *const *input; // the buffer, if the drive's rules ask for one
    int *bad_signals;
} pv_parts;

// All calls but `create` may be NULL. Signals are read from sample `at`.
typedef struct {
    bool runs_by_itself; // see pv_transport
    pv_range_rules rules;

    // Also sets up the playhead. NULL when memory is short.
    void *(*create)(pv_arena *arena, pv_parts parts);
    // The deck is a new one, and may have another delay.
    void (*adapt)(void *state);

    // Before any samples are handed out. It may end the tick there.
    void (*listen)(void *state, const pv_stretch_signals *signals, int at);
    // Before a tick is made: puts the playhead in place.
    void (*steer)(void *state, const pv_stretch_signals *signals, int at);
    // Takes in up to `count` samples, and at least one. Returns how many, and so many are handed
    // out.
    int (*take)(void *state, const pv_stretch_signals *signals, int at, int count);
    // The position in ms that is heard at that sample of the tick, unless it is the playhead's.
    double (*heard)(const void *state, int into_tick);

    // As in stretcher.h. `play` only moves the playhead, and the other two see to their own fades.
    void (*play)(void *state, double from, double to);
    void (*jump)(void *state, double ms);
    void (*replay)(void *state, double from, double to);
} pv_drive;

const pv_drive *pv_drive_of(const pv_stretch_settings *settings);

#endif
