// Plays the tape through one mode, a tick at a time, wherever the playhead takes it.
#ifndef PV_DECK_H
#define PV_DECK_H

#include "stretch/player/deck/frames.h"
#include "stretch/player/deck/head_start.h"
#include "stretch/psola/psola.h"

// It may be moved until it has made a tick.
typedef struct {
    pv_arena arena;
    pv_frames frames;
    pv_head_start head_start;
    pv_psola *psolas[PV_MOST_CHANNELS]; // a lane, if the mode has them
    int psola_count;
    double plain_ratio; // of the stream to the output, without transposition
    bool started, coasts;
} pv_deck;

// False when memory is short.
bool pv_deck_create(pv_deck *deck, const pv_stretch_settings *settings, pv_source source);
void pv_deck_destroy(pv_deck *deck);

// Loops need more memory, which is kept from then on. False when it is short.
bool pv_deck_allow_loops(pv_deck *deck);
bool pv_deck_allows_loops(const pv_deck *deck);

// Spares its first start the wait for fresh pages, unless it is very large.
void pv_deck_warm(const pv_deck *deck);

pv_tape *pv_deck_tape(pv_deck *deck);
int pv_deck_size(const pv_deck *deck);
size_t pv_deck_bytes(const pv_deck *deck);
// How far behind live input a playhead must stay, for any transposition down to an octave.
int pv_deck_latency(const pv_deck *deck);
// How long before it is heard a frame is begun, without transposition.
int pv_deck_notice(const pv_deck *deck);
// By how many samples of the stream the sound lags the playhead; 0 unless rendering.
int pv_deck_lateness(const pv_deck *deck);
// How far from the playhead the tape may be read.
int pv_deck_reach(const pv_deck *deck);

// Forgets the stream: the next tick starts at the playhead.
void pv_deck_restart(pv_deck *deck);

// A frame under way was placed in the old range, so it is finished first.
void pv_deck_change_range(pv_deck *deck, pv_bounds range);

// For how many output samples its sound goes on without any more work; negative if that is not
// known. After pv_deck_coast it does none until it is restarted.
int pv_deck_in_hand(const pv_deck *deck);
void pv_deck_coast(pv_deck *deck);

// All that it has made since it started is the tape, unstretched.
bool pv_deck_has_copied(const pv_deck *deck);

// From the next tick.
pv_attack_timing pv_deck_next_attack(const pv_deck *deck, const pv_playhead *playhead);

void pv_deck_tick(pv_deck *deck, pv_cue *cue, float *const *outputs);

#endif
