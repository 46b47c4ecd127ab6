// Each lap of a held loop as a sound of its own. It has no seams, but goes on past both its ends as
// it would have, by prediction. So no other sound is let in.
#ifndef PV_LAPS_H
#define PV_LAPS_H

#include "dsp/continuation.h"
#include "stretch/player/tape/tape.h"

typedef struct {
    pv_continuation *continuation;
    int reach; // past an end
    float *scratch;
    struct pv_lap_end *ends; // two a channel
} pv_laps;

pv_laps pv_laps_create(pv_arena *arena, int channels, double rate, int reach);

// Places are on the tape, in its present direction.

// The lap that a place lies in; and how far, from 0 to 1, it has faded into the lap above.
int64_t pv_lap_at(const pv_tape *tape, int64_t place, float *faded);
// Where in the source a lap has that place.
int64_t pv_lap_source(const pv_tape *tape, int64_t lap, int64_t place);

void pv_lap_read(pv_laps *laps, const pv_tape *tape, int channel, int64_t lap, int64_t first,
                 int count, float *samples);

// Predicting is dear, so it can be done ahead of need, an end at each call. Returns false when none
// was left to do.
bool pv_laps_prepare(pv_laps *laps, const pv_tape *tape);

#endif
