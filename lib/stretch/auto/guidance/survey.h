// What every window, from the shortest to the longest, sees of one group of channels in each cell.
#ifndef PV_AUTO_SURVEY_H
#define PV_AUTO_SURVEY_H

#include "dsp/reframe.h"
#include "stretch/auto/guidance/cells.h"
#include "stretch/auto/job.h"

// A job's spectra.
typedef struct {
    const pv_spectrum *spectra;                // in the main window, by channel
    const float *power[1 + PV_MOST_DOUBLINGS]; // of the group: in that, and then in the long ones
} pv_sight;

typedef struct {
    pv_plan plan;
    // Means over each cell, by window, scaled so that noise reads the same in all. Where there is
    // no long window, the next shorter one stands in.
    float *magnitudes[PV_WINDOWS];
    float
        *logs[PV_WINDOWS]; // log2 of their geometric means, which hang on the valleys between peaks
    float floor;           // a magnitude: cells that are further under the loudest all look alike
    int short_cells;       // that the short windows have filled
    float *powers[1 + PV_MOST_DOUBLINGS]; // likewise, of the main window and the long ones
    float *short_power[PV_MAIN], *first, *second;
    pv_spectrum halved[2];
    pv_halver halver;
} pv_survey;

pv_survey *pv_survey_create(pv_arena *arena, const pv_plan *plan);

// Fills the means: for `all_bins` main bins, but in short windows for `short_bins` of them.
void pv_survey_take(pv_survey *survey, const pv_job *job, pv_sight sight, int all_bins,
                    int short_bins);

#endif
