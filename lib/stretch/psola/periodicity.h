// Finds a voice's period roughly, by normalised cross-correlation at a low rate. It needs far less
// sound than a spectrum does, so it follows speech, and is soon sure of live input.
#ifndef PV_PERIODICITY_H
#define PV_PERIODICITY_H

#include "stretch/psola/reading.h"

typedef struct {
    int factor;            // of the decimation
    int shortest, longest; // periods, in samples of the tape
    int span, lags;        // that are compared, at the low rate
    float *samples, *scratch, *low, *alike;
    double *energies;
} pv_periodicity;

pv_periodicity pv_periodicity_create(pv_arena *arena, double rate);

// The period around `place`, or 0 if there is none. `last` is the one just before, or 0.
double pv_periodicity_find(const pv_periodicity *periodicity, pv_reading reading, double place,
                           double last);

#endif
