// Judges what a loop's seam needs: see pv_seam.
#ifndef PV_SEAM_H
#define PV_SEAM_H

#include "dsp/fft.h"
#include "stretch/player/tape/tape.h"

typedef struct {
    double rate;
    int size;
    pv_fft *fft;
    float *samples, *scratch;
    pv_spectrum spectrum;
} pv_seam_judge;

pv_seam_judge pv_seam_judge_create(pv_arena *arena, double rate);

// The tape must have a loop.
pv_seam pv_seam_of(const pv_seam_judge *judge, const pv_tape *tape);

#endif
