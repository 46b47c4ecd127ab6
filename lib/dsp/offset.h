// Measures a signal's constant offset: the mean of long windows, each trusted as far as it is
// quiet. So the rests between hits settle it exactly, and the hits, which have means of their own,
// hardly move it. Results do not depend on how the signal is cut into pieces.
#ifndef PV_OFFSET_H
#define PV_OFFSET_H

#include <stdbool.h>

enum {
    PV_OFFSET_WINDOW = 8192, // at the reference rate: lets in under 1% of a tone at 20 Hz
    PV_OFFSET_CELL = 32,     // samples that share a weight
};

#define PV_OFFSET_FOR_ANALYSIS 1e-4 // tolerances: -40 dB hides no attack or partial,
#define PV_OFFSET_FOR_HEARING 1e-6  // and -60 dB is not missed in an output

typedef struct {
    double weight, sum, squares;
} pv_moments;

typedef struct pv_offset_meter {
    float certain; // the offset: the estimate, as it was when it last moved by enough to matter

    double estimate, tolerance;
    double doubt;          // a Kalman filter's, with a window's variance as its noise
    double loudest;        // variance, lately
    int window, brief;     // in samples; a brief window fits between close hits
    int length, cell, fed; // of the window under way
    float reference;       // that its moments are taken around
    pv_moments of_window, of_brief;
    float pending[PV_OFFSET_CELL];
} pv_offset_meter;

// The window that lasts as long at another rate.
int pv_offset_window_at(double rate);

// For frames of that size, whose lowest bins an offset would otherwise leak into.
static inline int pv_offset_window_for(int size) {
    return 4 * size > PV_OFFSET_WINDOW ? 4 * size : PV_OFFSET_WINDOW;
}

// Its `window` is about that long. A change is passed over while its power is under `tolerance`
// times the sound's, so a sound without an offset is measured as exactly 0.
pv_offset_meter pv_offset_meter_create(int window, double tolerance);

// Drops the window under way, and begins one of at most `length`. Returns the length it has.
int pv_offset_meter_restart(pv_offset_meter *meter, int length);

// Whole windows follow one another.
void pv_offset_meter_feed(pv_offset_meter *meter, const float *samples, int count);

// Takes an offset out of a stream, gliding to each new one so gently that no attack is heard. A
// stream without one passes unchanged.
typedef struct {
    pv_offset_meter meter;
    float offset; // at the start of this cell
    float leading, slope;
    bool started; // the first cell has passed
} pv_offset_filter;

pv_offset_filter pv_offset_filter_create(double rate);
void pv_offset_filter_process(pv_offset_filter *filter, float *samples, int count);

#endif
