// What the estimator table is made of. To add an estimator, write one of these and give it a row.
#ifndef PV_ESTIMATOR_METHODS_H
#define PV_ESTIMATOR_METHODS_H

#include "analysis/estimator.h"

// Each returns how far the frequency lies above `bin`. The table's owner bounds the answer, so it
// may be anything, NaN too, where the spectrum has no peak.
float pv_offset_parabolic(const pv_snapshot *frame, int bin);
float pv_offset_phase(const pv_snapshot *frame, int bin);
float pv_offset_ifd(const pv_snapshot *frame, int bin);
float pv_offset_derivative(const pv_snapshot *frame, int bin);
float pv_offset_fiddle(const pv_snapshot *frame, int bin);

// Fills in the whole peak; returns false, where its model does not fit, to leave that to `phase`.
bool pv_measure_auto(const pv_snapshot *frame, pv_peak *peak);

// The Hann window's spectrum `distance` bins from its top, where it is 1.
float pv_hann_response(float distance);

#endif
