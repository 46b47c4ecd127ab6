// Continues a group of bands by linear prediction (Burg's method, which is always stable). A band
// holds few partials and has few samples, so this follows hundreds of partials at little cost.
#ifndef PV_BAND_PREDICTOR_H
#define PV_BAND_PREDICTOR_H

#include "dsp/subbands.h"

enum {
    PV_BAND_ORDER = 24, // partials a band: enough for the harmonics of a bass's lowest string
    PV_BAND_RECENT = PV_BAND_ORDER + 2, // samples that a prediction starts from, and is tried on
    PV_BAND_HISTORY = 96, // samples: fewer lose chords, and more remember the last note too long
};

typedef struct {
    pv_band_sample weights[PV_BAND_ORDER + 1];
} pv_band_predictor;

// Learns from the PV_BAND_HISTORY samples before `end`.
void pv_band_predictor_fit(pv_band_predictor *predictor, const pv_band_sample *end);

// Goes on from the PV_BAND_RECENT samples before `future`, and never has more than `headroom`
// times their greatest power.
void pv_band_predictor_extend(const pv_band_predictor *predictor, const pv_lanes *headroom,
                              pv_band_sample *future, int count);

#endif
