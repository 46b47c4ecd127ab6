// Runs one mode: places its frames, spreads their work over time, and resamples its stream.
#ifndef PV_DECK_H
#define PV_DECK_H

#include "stretch/player/timing.h"
#include "stretch/player/watch.h"

typedef struct pv_deck pv_deck;

// What a tick is made from.
typedef struct {
    const pv_playhead *playhead; // at the tick's first sample
    const pv_tone *tone;
    double pitch;    // transposition, as a ratio
    int64_t written; // live: the source ends here for now; otherwise INT64_MAX
    bool is_hurried; // a start may begin with a prelude
} pv_cue;

// NULL when memory is short.
pv_deck *pv_deck_create(const pv_stretch_settings *settings);
void pv_deck_destroy(pv_deck *deck);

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
void pv_deck_change_range(pv_deck *deck, pv_range range);

// For how many output samples its sound goes on, and fades by itself, without any more work; or 0.
// After pv_deck_coast it does none until it is restarted.
int pv_deck_in_hand(const pv_deck *deck);
void pv_deck_coast(pv_deck *deck);

// All that it has made since it started is the tape, unstretched.
bool pv_deck_has_copied(const pv_deck *deck);

// From the next tick.
pv_attack_timing pv_deck_next_attack(const pv_deck *deck, const pv_playhead *playhead);

void pv_deck_tick(pv_deck *deck, const pv_cue *cue, float *const *outputs);

#endif
