// Live input as a source: a ring a channel, numbered from the first sample written.
#ifndef PV_LIVE_H
#define PV_LIVE_H

#include "dsp/arena.h"
#include "stretch/source.h"

typedef struct pv_live pv_live;

// Keeps `length` samples, and enough besides for the largest window. Takes over the latest
// `inherit` samples of `older`, and its numbering, if that is not NULL.
pv_live *pv_live_create(int channels, int length, const pv_live *older, int inherit);
void pv_live_destroy(pv_live *live);

// Its length is the number of samples written so far.
pv_source pv_live_source(pv_live *live);

void pv_live_write(pv_live *live, const float *const *inputs, int offset, int count);

// Starts again from sample 0, fading the input in.
void pv_live_clear(pv_live *live);

// Keeps `count` samples from `first` for as long as no others are kept, so that a freeze or a loop
// can outlast the ring. There is room for the largest window, until more is reserved.
void pv_live_keep(pv_live *live, int64_t first, int64_t count);

// Makes room to keep all that the ring holds. False when memory is short.
bool pv_live_reserve(pv_live *live);
bool pv_live_is_reserved(const pv_live *live);

#endif
