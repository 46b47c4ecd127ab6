// The tape as a vocoder would play it at speed 1, from one transform at most.
#ifndef PV_UNSTRETCHED_H
#define PV_UNSTRETCHED_H

#include "dsp/fft.h"
#include "stretch/spectral/colour.h"

typedef struct {
    int size, channels;
    int longest; // that it can make
    pv_fft *fft;
    float *window, *samples, *power;
    pv_colour *colour;
    pv_spectrum spectra[PV_MOST_CHANNELS];
} pv_unstretched;

pv_unstretched pv_unstretched_create(pv_arena *arena, const pv_shape *shape);

// Fills the frame's stream from `first` to before `end`, offset and all.
void pv_unstretched_make(const pv_unstretched *tools, const pv_frame *frame, int first, int end);

#endif
