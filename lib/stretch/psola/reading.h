// The tape as far as it is known, for analysis.
#ifndef PV_READING_H
#define PV_READING_H

#include "dsp/vector.h"
#include "stretch/player/tape/tape.h"

typedef struct {
    pv_tape *tape;
    int64_t known; // it can be read before this sample
} pv_reading;

// Moves a span back, if it has to, so that all of it is known. Returns its first sample.
static inline int64_t pv_reading_fit(pv_reading reading, int64_t first, int count) {
    return first > reading.known - count ? reading.known - count : first;
}

// All channels as one. `scratch` holds `count` samples.
static inline void pv_reading_get(pv_reading reading, int64_t first, int count, float *samples,
                                  float *scratch) {
    pv_tape_read(reading.tape, 0, first, count, samples);
    for (int c = 1; c < reading.tape->channels; c++) {
        pv_tape_read(reading.tape, c, first, count, scratch);
        pv_add_scaled(samples, scratch, pv_tape_mono_weight(c), count);
    }
}

#endif
