// Analysis and overlap-add at one window size: the base of the papers' modes.
#ifndef PV_STFT_H
#define PV_STFT_H

#include "stretch/analyser.h"
#include "stretch/colour.h"

typedef struct {
    pv_geometry geometry;
    pv_analyser *analyser;
    float *samples;   // the channel last analysed: `behind` before the centre, `ahead` from it on
    float *synthesis; // the window over 2 * lead samples, scaled to undo the transform
    pv_colour *colour;
    const float *gains; // of this frame, from pv_colour_gains; may be NULL
    pv_spectrum output; // for the mode to fill and hand to pv_stft_add
} pv_stft;

// Has one step to analyse each channel, one to decide, and one to add each channel. Live, frames
// come twice as often and only their middles are used, which keeps the delay near one window.
pv_geometry pv_stft_measure(const pv_shape *shape);
pv_stft pv_stft_create(pv_arena *arena, const pv_shape *shape);

// Channels must come in order.
void pv_stft_analyse(pv_stft *stft, const pv_frame *frame, int channel);

// Applies `gains` to `output`, and adds it to the stream.
void pv_stft_add(pv_stft *stft, const pv_frame *frame, int channel);

#endif
