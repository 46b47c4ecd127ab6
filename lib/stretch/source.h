// Where a stretcher's sound comes from.
#ifndef PV_SOURCE_H
#define PV_SOURCE_H

#include <stdint.h>

// Both functions are called from pv_stretcher_process, and from the calls that crossfade.
typedef struct {
    // Must give finite samples, and silence outside the sound.
    void (*read)(void *owner, int channel, int64_t first, int count, float *samples);
    // In samples, of the longest channel. It may change at any time.
    int64_t (*length)(void *owner);
    void *owner;
} pv_source;

#endif
