// Laroche and Dolson's scaled locking (Hammer 2.4.2.2). A peak carries on the phase of the peak it
// came from, in whichever bin that was, and phase differences around it are multiplied by beta.
#ifndef PV_SCALED_LOCKING_H
#define PV_SCALED_LOCKING_H

#include "stretch/spectral/vocoder.h"

// A vocoder that turns by scaled locking; its `own` is taken. Until the user sets beta, it
// follows the stretch if `spreads`, and is 1 if not.
pv_vocoder *pv_scaled_vocoder_create(pv_arena *arena, const pv_shape *shape, bool spreads);

#endif
