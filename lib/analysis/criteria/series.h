// Finds the harmonics of a frame's main pitch among its maxima. Those of a low or moving voice
// stand too close to show a floor, and never hold still; what tells them from noise is their even
// spacing.
#ifndef PV_SERIES_H
#define PV_SERIES_H

#include "analysis/frame.h"
#include "analysis/peaks.h"

typedef struct pv_series pv_series;

pv_series *pv_series_create(pv_arena *arena, int size);
void pv_series_clear(pv_series *series);

// `partial` has an element for each peak, true where it is known to be a partial already. Sets it
// for the harmonics too, if noise would not have made such a series.
void pv_series_mark(pv_series *series, const pv_peaks *peaks, const pv_snapshot *frame,
                    bool *partial);

#endif
