// The bottom of the tape's spectrum at a fraction of its rate, which makes long windows cheap. A
// stretch of it is kept from frame to frame, so that only new samples have to be filtered.
#ifndef PV_AUTO_LOW_TAPE_H
#define PV_AUTO_LOW_TAPE_H

#include "stretch/player/tape.h"

// Sound is unchanged up to this fraction of the lower Nyquist frequency.
#define PV_LOW_TAPE_FLAT 0.72f
// The filter reads this many low samples' worth of tape either side.
enum { PV_LOW_TAPE_REACH = 8 };

typedef struct pv_low_tape pv_low_tape;

// Low sample i lies at tape sample i * factor. `length` is in low samples.
pv_low_tape *pv_low_tape_create(pv_arena *arena, int channels, int factor, int length);

// Returns `length` low samples from `first` on. `afresh` discards what was kept.
const float *pv_low_tape_read(pv_low_tape *low, pv_tape *tape, int channel, int64_t first,
                              bool afresh);

#endif
