// The instantaneous frequency distribution: the phase's derivative, from one frame.
#include "analysis/estimators/methods.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

// The numerator of Lazzarini's equation 7.
PV_INLINE float moment(pv_spectrum now, pv_spectrum slope, int bin) {
    return slope.re[bin] * now.im[bin] - slope.im[bin] * now.re[bin];
}

static float bin_offset(const pv_snapshot *frame, int bin) {
    float sum = 0;
    for (int i = 0; i < frame->channels; i++)
        sum += moment(frame->views[i].now, frame->views[i].slope, bin);
    return sum / (frame->power[bin] + PV_TINY);
}

// Lazzarini 3.1: the distribution is read between bins, at the interpolated top of the peak.
float pv_offset_ifd(const pv_snapshot *frame, int bin) {
    const float top = pv_offset_parabolic(frame, bin), own = bin_offset(frame, bin);
    const int side = top < 0 ? -1 : 1;
    const float other = (float)side + bin_offset(frame, bin + side);
    return own + pv_minf(fabsf(top), 0.5f) * (other - own);
}

PV_LOCAL_KERNEL(add_moments, (float *sum, pv_spectrum now, pv_spectrum slope, int bins),
                (sum, now, slope, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++)
        sum[k] += moment(now, slope, k);
}

PV_LOCAL_KERNEL(to_frequencies, (float *sum, const float *power, int bins), (sum, power, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++)
        sum[k] = pv_clampf((float)k + sum[k] / (power[k] + PV_TINY), 0, (float)(bins - 1));
}

void pv_bin_frequencies_ifd(float *frequency, const pv_snapshot *frame) {
    const int bins = frame->size / 2 + 1;
    pv_zero(frequency, bins);
    for (int i = 0; i < frame->channels; i++)
        add_moments(frequency, frame->views[i].now, frame->views[i].slope, bins);
    to_frequencies(frequency, frame->power, bins);
}
