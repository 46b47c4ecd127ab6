// The gain that each bin needs before the stream is resampled: formants are moved to where they
// should land, and what would alias is taken out.
#ifndef PV_COLOUR_H
#define PV_COLOUR_H

#include "stretch/mode.h"

typedef struct pv_colour pv_colour;

pv_colour *pv_colour_create(pv_arena *arena, int size, double rate);

// `power` is of a Hann frame of that size. Returns one gain a bin, or NULL if all would be 1.
const float *pv_colour_gains(pv_colour *colour, const pv_frame *frame, const float *power);

// If it does, it needs `power` for all bins, even those that it leaves out.
bool pv_colour_moves_formants(const pv_frame *frame);

// The fraction of the spectrum above which every gain is 0; past 1 when there is none.
float pv_colour_reach(const pv_frame *frame);

#endif
