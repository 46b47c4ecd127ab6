// Keeps a loop's seam from being heard, in any mode. It has the seam judged. Where a held sound
// meets it out of phase, it makes the laps anew, ahead of the mode's frames, with the phase of each
// partial carried across. The tape reads those in place of its own.
#ifndef PV_CARRIER_H
#define PV_CARRIER_H

#include "stretch/mode.h"

typedef struct pv_carrier pv_carrier;

pv_carrier *pv_carrier_create(pv_arena *arena, const pv_shape *shape, const pv_geometry *geometry);

// Judges the seam, if one is near that place on the tape, and returns whether it is.
bool pv_carrier_look(pv_carrier *c, pv_tape *tape, int64_t place);

// Before the tape is read for a frame. `folded` is the playhead's.
void pv_carrier_follow(pv_carrier *c, const pv_frame *frame, int64_t folded);

#endif
