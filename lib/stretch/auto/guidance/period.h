// Finds the period of the strongest harmonic sound in a frame, and how well each cell follows it.
#ifndef PV_AUTO_PERIOD_H
#define PV_AUTO_PERIOD_H

#include "dsp/fft.h"
#include "stretch/auto/guidance/cells.h"

typedef struct {
    float spacing; // of its harmonics, in main bins
    float clarity; // about 0 to 1: how much like itself the sound is a period later
} pv_period;

typedef struct pv_period_finder pv_period_finder;

pv_period_finder *pv_period_finder_create(pv_arena *arena, const pv_plan *plan);

// From the main window's power. There is always an answer, if not always a clear one.
pv_period pv_period_find(pv_period_finder *finder, const float *power);

// For each cell, the mean of the magnitudes times a cosine that peaks on the harmonics.
void pv_period_comb(pv_period_finder *finder, pv_period period, const float *power, float *comb,
                    int cells);

#endif
