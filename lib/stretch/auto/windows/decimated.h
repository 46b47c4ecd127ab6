// The bottom of the tape's spectrum at a fraction of its rate, which makes long windows cheap. A
// stretch of it is kept from frame to frame, so that only new samples have to be filtered.
#ifndef PV_AUTO_DECIMATED_H
#define PV_AUTO_DECIMATED_H

#include "stretch/player/tape/tape.h"

// Sound is unchanged up to this fraction of the lower Nyquist frequency.
#define PV_DECIMATED_FLAT 0.72f
// The filter reads this many decimated samples' worth of tape either side.
enum { PV_DECIMATED_REACH = 8 };

typedef struct pv_decimated pv_decimated;

// Decimated sample i lies at tape sample i * factor. `length` is in decimated samples.
pv_decimated *pv_decimated_create(pv_arena *arena, int channels, int factor, int length);

// Returns `length` decimated samples from `first` on. `afresh` discards what was kept.
const float *pv_decimated_read(pv_decimated *low, pv_tape *tape, int channel, int64_t first,
                               bool afresh);

#endif
