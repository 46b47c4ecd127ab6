// The spectra of one frame, as the peak finder, criteria and estimators read them. The caller owns
// the arrays; every one has the guards of pv_bins_create.
//
// Throughout lib/analysis a frequency is in bins (Hz * size / rate), a phase is in turns at the
// frame's middle, and time runs from -1/2 to 1/2 across the frame.
#ifndef PV_FRAME_H
#define PV_FRAME_H

#include "dsp/fft.h"

// The spectra that a method reads besides `now`, as bits. Only those need be filled in.
enum {
    PV_NEEDS_EARLIER = 1 << 0,
    PV_NEEDS_SLOPE = 1 << 1,
    PV_NEEDS_RAMP = 1 << 2,
    PV_NEEDS_PLAIN = 1 << 3,
    PV_NEEDS_DERIVATIVE = 1 << 4,
    PV_NEEDS_PADDED = 1 << 5,
    PV_NEEDS_AHEAD = 1 << 6, // the frame's `power_ahead`
};

// One channel.
typedef struct {
    pv_spectrum now;        // under the Hann window
    pv_spectrum earlier;    // the same, `lag` samples before
    pv_spectrum slope;      // under the window of pv_slope_window_create
    pv_spectrum ramp;       // under Hann times time
    pv_spectrum plain;      // under no window
    pv_spectrum derivative; // of x[n] - x[n - 1], under Hann
    pv_spectrum padded;     // under no window, centred in twice the size
} pv_view;

typedef struct {
    int size, channels;
    const pv_view *views;     // one a channel
    const float *power;       // of `now`, summed over the channels
    const float *power_ahead; // the same, about a quarter of a frame later
    float lag;                // samples from `earlier` to `now`; not 0, at most size / 2 either way
    float advance;            // samples that the frame has moved since the last one, 0 or more
} pv_snapshot;

// The Hann window's derivative over 2 pi.
float *pv_slope_window_create(pv_arena *arena, int size);

// `now` and `slope` both follow from `plain`, which saves a transform. Writes to plain's guards.
void pv_windows_from_plain(pv_spectrum now, pv_spectrum slope, pv_spectrum plain, int size);

// The channel with the most power in `bin`.
const pv_view *pv_snapshot_loudest(const pv_snapshot *frame, int bin);

#endif
