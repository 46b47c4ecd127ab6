// Puckette's bounded-Q filter bank: bands of one width at the bottom and of one musical interval
// above. Its geometry and scale are those of bonk~, whose raw list it provides.
#ifndef PV_ONSET_FILTERBANK_H
#define PV_ONSET_FILTERBANK_H

#include "dsp/arena.h"

// Frequencies are in bins: the rate divided by `points`.
typedef struct {
    int points;       // the window; 0 for 256 at the reference rate, and as long at others
    int hop;          // 0 for 128, likewise; or PV_HALF_THE_WINDOW
    int filters;      // those that do not fit under half the rate give 0
    double halftones; // the interval between the upper bands
    double overlap;   // 1 makes neighbours meet at half power
    double first_bin, least_bandwidth;
} pv_filterbank_shape;

enum { PV_HALF_THE_WINDOW = -1 };

#define PV_FILTERBANK_DEFAULTS ((pv_filterbank_shape){0, 0, 11, 6, 1, 1, 1.5})

enum { PV_FILTERBANK_SLACK = 8 }; // samples before the window that are read, to no effect

typedef struct {
    double centre, half_width;
    int length;              // of the kernel
    int first, step, places; // where in the window it is applied
    float *cosine, *sine;
} pv_filter;

typedef struct {
    int points, hop, count;
    pv_filter *filters;
} pv_filterbank;

// The shape with its window and hop filled in.
pv_filterbank_shape pv_filterbank_sized(pv_filterbank_shape shape, double rate);

pv_filterbank pv_filterbank_create(pv_arena *arena, pv_filterbank_shape shape, double rate);

// Each band's power in the window that ends just before `now`.
void pv_filterbank_measure(const pv_filterbank *bank, const float *now, float *powers);

#endif
