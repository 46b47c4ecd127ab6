// Makes the output, a tick at a time: the deck's sound, faded in, over the tail of what went
// before. A crossfade needs no second deck, since the old sound's fade-out is made in advance, as
// that tail.
#ifndef PV_FADER_H
#define PV_FADER_H

#include "stretch/player/deck/deck.h"
#include "stretch/player/transposition.h"

typedef struct {
    // What it plays, and does not own.
    const pv_stretch_settings *settings;
    const pv_transposition *transposition;
    pv_playhead *playhead; // at the end of the tick that is being handed out
    pv_deck *deck;

    bool sounding;     // the deck has been heard since it was restarted
    bool at_new_start; // the fade in has yet to make way for any attack there
    int fade_in, faded_in;
    float *tail[PV_MOST_CHANNELS];
    int tail_at, tail_end;

    float *tick[PV_MOST_CHANNELS];
    int tick_at;      // samples of it already handed out
    double tick_rate; // at which the playhead moved in it
} pv_fader;

pv_fader pv_fader_create(pv_arena *arena, const pv_stretch_settings *settings,
                         const pv_transposition *transposition, pv_playhead *playhead,
                         pv_deck *deck);

// In samples.
int pv_fader_usual(const pv_fader *fader);

// Call when all of the last tick is handed out. If it `moves`, the playhead moves on.
void pv_fader_make_tick(pv_fader *fader, bool sounds, bool moves);
// Copies the next `count` samples of the tick to sample `at` of the outputs.
void pv_fader_hand_out(pv_fader *fader, float *const *outputs, int at, int count);

// Samples of the tick that are yet to be handed out.
static inline int pv_fader_unheard(const pv_fader *fader) {
    return (PV_TICK - fader->tick_at) % PV_TICK;
}

// Where the playhead is at the next of them.
static inline double pv_fader_now(const pv_fader *fader) {
    return fader->playhead->position - fader->tick_rate * pv_fader_unheard(fader);
}

// Turns what is sounding into a tail of `fade` samples, and has the deck start afresh with the
// usual fade in. The tail begins with the next tick; or `at_once`, and then so does that tick.
void pv_fader_fade_out(pv_fader *fader, int fade, bool at_once);
// The same with the usual fade, or as much of it as takes no more frames: voices start together.
void pv_fader_fade_out_cheaply(pv_fader *fader, bool at_once);
// With the usual fade, from the next tick.
void pv_fader_let_go(pv_fader *fader);

// After any of those: another length for the fade in,
void pv_fader_set_fade_in(pv_fader *fader, int samples);
// or the usual one from its beginning,
void pv_fader_fade_in_anew(pv_fader *fader);
// and whether it is a new start, at which an attack must be spared.
void pv_fader_set_new_start(pv_fader *fader, bool is_new_start);

// It sounds, or is about to be faded in.
bool pv_fader_is_in_use(const pv_fader *fader);
// The output is the source itself, running forwards with no fade.
bool pv_fader_is_copying(const pv_fader *fader);

#endif
