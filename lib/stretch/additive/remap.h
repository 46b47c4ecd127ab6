// Where `freqmap`, `warp` and `freqshift` move a frequency, in that order (Lazzarini 5.2).
// Frequencies are in bins.
#ifndef PV_REMAP_H
#define PV_REMAP_H

#include "analysis/peaks.h"
#include "dsp/fade.h"
#include "stretch/mode.h"

typedef struct {
    bool moves; // anything at all
    const pv_freq_map *map;
    float shift, warp;
    float pivot; // stays in place under `warp`: the fundamental, or the last one heard
    bool pitched;
    float top, per_edge; // what lands above `top` would alias; one over the width of the fade
    float bins_a_hertz, nyquist, glide;
} pv_remap;

pv_remap pv_remap_create(const pv_shape *shape, int hop);
void pv_remap_update(pv_remap *remap, const pv_frame *frame, const pv_peaks *peaks);

// May be negative, which an oscillator plays as its mirror image.
float pv_remap_forward(const pv_remap *remap, float frequency);

// Moves noise: shares each bin's `power` out among the bins that it lands on. `origins` gets the
// bin that gave each the most, and `landed` its power. `most` is scratch.
void pv_remap_spread(const pv_remap *remap, const float *power, float *landed, int *origins,
                     float *most, int bins);

// For what has landed on `frequency`: 1, falling to 0 where it would alias.
static inline float pv_remap_gain(const pv_remap *remap, float frequency) {
    return pv_fade((remap->top - fabsf(frequency)) * remap->per_edge);
}

#endif
