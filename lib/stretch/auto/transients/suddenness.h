// Tells an attack from a swell. A detector reports both, since any sound that rises out of silence
// leaps at first. But a swell should be stretched like the rest, and to hurry through it would bend
// the time of everything else that sounds.
#ifndef PV_AUTO_SUDDENNESS_H
#define PV_AUTO_SUDDENNESS_H

#include "stretch/mode.h"

typedef struct pv_suddenness pv_suddenness;

pv_suddenness *pv_suddenness_create(pv_arena *arena, double rate);

// How much of the tape after an onset the verdict rests on.
int pv_suddenness_reach(const pv_suddenness *meter);

// Whether what begins at `onset` rises gradually, as far as the frame's tape is known. On a
// reversed tape, `onset` is where it ends.
bool pv_is_a_swell(pv_suddenness *meter, const pv_frame *frame, int64_t onset);

#endif
