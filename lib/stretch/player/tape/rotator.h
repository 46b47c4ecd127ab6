// The phase vocoder that carries partials across a loop's seam. It stretches nothing. It turns each
// peak region of a frame so that it goes on from the frame before, and then a little way back
// towards the source's own phase.
#ifndef PV_ROTATOR_H
#define PV_ROTATOR_H

#include "dsp/reframe.h"
#include "stretch/settings.h"
#include "stretch/spectral/peak_lock.h"

typedef struct {
    int size, hop, bins;
    float hop_seconds;
    pv_fft *fft;
    float *window, *power, *angles;
    pv_lock lock;
    pv_shifter shifter;
    pv_spectrum rotation;
} pv_rotator;

// The spectra of some channels, which are all turned alike.
typedef struct {
    const pv_spectrum *each;
    int count;
} pv_spectra_of_group;

pv_rotator pv_rotator_create(pv_arena *arena, double rate);

// Turns `now` to follow `last`, which is a hop earlier. `haste` is a share of the way back, from 0
// to 1, to be gone at least. Returns whether anything is left turned.
bool pv_rotator_turn(pv_rotator *r, pv_spectra_of_group now, pv_spectra_of_group last, float haste);

// Fades `to` that share of the way into `other`, with the power of each bin in between theirs.
void pv_rotator_mix(const pv_rotator *rotator, pv_spectrum to, pv_spectrum other, float share);

// The two hops of sound around the frame's centre, in a buffer that lasts until the next transform.
const float *pv_rotator_sound(pv_rotator *rotator, pv_spectrum spectrum);

#endif
