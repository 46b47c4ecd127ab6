// Analysis and overlap-add at one window size: the base of the papers' modes.
#ifndef PV_STFT_H
#define PV_STFT_H

#include "stretch/spectral/colour.h"
#include "stretch/spectral/peak_search.h"
#include "stretch/spectral/spectra.h"

enum { PV_MOST_SEARCHES = 2 };

typedef struct {
    pv_geometry geometry;
    pv_spectra *spectra;
    float *samples;   // the channel last analysed: `behind` before the centre, `ahead` from it on
    float *synthesis; // the window over 2 * lead samples, scaled to undo the transform
    pv_colour *colour;
    const float *gains; // of this frame, from pv_colour_gains; may be NULL
    pv_spectrum output; // for the mode to fill and hand to pv_stft_add
    bool unfiltered;    // `gains` move formants only; the mode sees to aliasing itself
    pv_peak_search *searches[PV_MOST_SEARCHES];
    int search_count;
} pv_stft;

// Has one step to analyse each channel, one to decide, and one to add each channel. Live, frames
// come twice as often and only their middles are used, which keeps the delay near one window.
pv_geometry pv_stft_measure(const pv_shape *shape);
pv_stft pv_stft_create(pv_arena *arena, const pv_shape *shape);

// Uses only `lead` samples on either side of each frame's middle; more than half a hop.
void pv_stft_shorten(pv_stft *stft, int lead);

// A search that is then shown every frame, and what to ask of it by the user's settings.
pv_peak_search *pv_stft_add_search(pv_arena *arena, pv_stft *stft, pv_peak_search_kind kind);
pv_peak_search_request pv_stft_request(const pv_stft *stft, const pv_frame *frame);

// Channels must come in order.
void pv_stft_analyse(pv_stft *stft, const pv_frame *frame, int channel);
// The same, for a mode that has filled `samples` itself.
void pv_stft_take(pv_stft *stft, const pv_frame *frame, int channel);

// Applies `gains` to `output`, and adds it to the stream.
void pv_stft_add(pv_stft *stft, const pv_frame *frame, int channel);
// The same without `gains`. Returns the whole frame, as pv_fft_inverse does.
const float *pv_stft_overlap(pv_stft *stft, const pv_frame *frame, int channel);

#endif
