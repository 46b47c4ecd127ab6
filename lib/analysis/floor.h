// The noise floor under one frame's peaks, read from the valleys between them.
#ifndef PV_FLOOR_H
#define PV_FLOOR_H

#include "analysis/peaks.h"

enum { PV_FLOOR_BAND = 8 }; // bins that share one value: two main lobes, so there is a valley

typedef struct {
    float *power;   // a band
    float *valleys; // log2 of each band's lowest power
    float *scratch;
    int bands;
} pv_floor;

// `size` is 64 or more.
pv_floor pv_floor_create(pv_arena *arena, int size);

// Where the floor slopes or steps, the estimate errs on the high side.
void pv_floor_measure(pv_floor *floor, const float *power);

// Sets each peak's `noise`.
void pv_floor_mark(const pv_floor *floor, pv_peaks *peaks);

// The mean power that the noise alone would give `bin`, which is below size / 2.
static inline float pv_floor_at(const pv_floor *floor, int bin) {
    return floor->power[bin / PV_FLOOR_BAND];
}

#endif
