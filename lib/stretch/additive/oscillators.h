// A bank of oscillators that goes from one frame's centre to the next. Amplitudes are interpolated
// linearly and phases by the cubic that meets both ends (Lazzarini, equations 11 to 15).
//
// An oscillator has one phase, and a complex amplitude for each channel, which keeps the image.
#ifndef PV_OSCILLATORS_H
#define PV_OSCILLATORS_H

#include "dsp/fft.h"
#include "stretch/mode.h"

// A frame's work is cut into this many parts.
enum { PV_BANK_PARTS = 8 };

// All the oscillators at one instant. One that is silent at an end fades in or out, in tune.
typedef struct {
    float *frequency; // turns a sample
    float *phase;     // turns
    float *gain;      // on all channels; 0 is silent
    pv_spectrum amplitude[PV_MOST_CHANNELS];
} pv_bank_state;

typedef struct {
    int channels, count, hop;
    float per_hop; // exact, since the hop is a power of two
    pv_bank_state from, to;
    pv_spectrum scratch, wave;
} pv_bank;

pv_bank pv_bank_create(pv_arena *arena, int channels, int count, int hop);

// Makes `to` the new `from`, or silence if `first`. The caller then fills in `to`.
void pv_bank_begin(pv_bank *bank, bool first);

// Takes the angle that the channels share out of `to.amplitude`, so that it differs from
// `from.amplitude` as little as it can, and writes it to `phases`.
void pv_bank_extract_phases(pv_bank *bank, float *phases);

// Adds one part of the oscillators to the hop that ends at the frame's centre.
void pv_bank_play(const pv_bank *bank, const pv_frame *frame, int part);

#endif
