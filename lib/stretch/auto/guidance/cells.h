// Cells are the grid on which windows of any length are compared: one for every four bins of the
// main window, or 86 Hz. Cell c is centred on main bin 4c.
#ifndef PV_AUTO_CELLS_H
#define PV_AUTO_CELLS_H

#include "dsp/simd.h"
#include "stretch/auto/plan.h"

enum { PV_CELL_OCTAVES = 2, PV_CELL = 1 << PV_CELL_OCTAVES }; // main bins

// The cells that cover that many main bins.
static inline int pv_cells_in(int bins) {
    return bins / PV_CELL;
}

// One float a cell, with guards.
float *pv_cells_create(pv_arena *arena, const pv_plan *plan);

// Resamples `count` values of a curve over frequency to a grid that is `octaves` coarser, by means
// under a triangle; or, if that is negative, finer, by straight lines. `from` needs guards and is
// overwritten, and `to` needs room for the longer of the two.
void pv_regrid(float *to, float *from, int count, int octaves);

// Means over three values `step` apart, weighted 1, 2, 1. Overwrites the guards of `from`.
void pv_smooth(float *to, float *from, int count, int step);

#endif
