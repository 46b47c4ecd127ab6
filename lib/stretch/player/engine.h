// The inside of a stretcher, shared by stretcher.c (settings), transport.c (play, stop, jump) and
// engine.c (making sound).
#ifndef PV_ENGINE_H
#define PV_ENGINE_H

#include "stretch/player/deck.h"
#include "stretch/player/live.h"
#include "stretch/stretcher.h"

enum { PV_LONGEST_FADE_TICKS = 32 };

typedef enum { PV_STOPPED, PV_PAUSED, PV_PLAYING } pv_transport;

struct pv_stretcher {
    pv_arena arena;
    pv_stretch_settings settings;
    pv_source source;
    pv_live *live; // NULL for arrays
    pv_deck *deck;
    pv_timemap map;
    pv_reason refusal;

    pv_playhead playhead;
    pv_transport transport;
    bool open_end; // the range follows the source's length
    // What the tape may read. It is the range, but wider where playing began in mid-sound at an
    // open end, or has jumped out of the range.
    int64_t heard_start, heard_end;
    bool done;
    int64_t overtime; // samples played past the range, for a mode whose sound comes late
    int64_t ticks, last_jump_tick;
    pv_ramp transpose;
    double semitones, pitch; // `transpose` smoothed, and as a ratio

    // A crossfade needs no second deck: the old sound's fade-out is made in advance, as the tail.
    bool sounding;                     // the deck has been heard since it was restarted
    bool at_new_start;                 // the fade in has yet to make way for any attack there
    int fade_ticks, fade_in, faded_in; // the last two in samples
    float *tail[PV_MOST_CHANNELS];
    int tail_at, tail_ticks;

    float *tick[PV_MOST_CHANNELS];
    int tick_at; // samples of it already handed out
};

// Turns what is sounding into a tail, and has the deck start afresh with a fade in.
void pv_engine_let_go(pv_stretcher *stretcher);

// The same for a start at another place, whose attack the fade in spares.
void pv_engine_start_anew(pv_stretcher *stretcher);

// Follows the source's length, and tells the playhead and the tape of the range and the loop.
void pv_engine_update_range(pv_stretcher *stretcher);

#endif
