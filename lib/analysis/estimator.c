#include "analysis/estimators/methods.h"

#include "dsp/numbers.h"

#define MOST_OFFSET 1.0f // bins; further from its maximum, an estimate has gone astray

static const struct {
    const char *name;
    unsigned needs;
    float (*offset)(const pv_snapshot *frame, int bin);
    bool (*measure)(const pv_snapshot *frame, pv_peak *peak); // tried first, if there is one
} estimators[] = {
    [PV_ESTIMATOR_AUTO] = {"auto",
                           PV_NEEDS_EARLIER | PV_NEEDS_SLOPE | PV_NEEDS_RAMP | PV_NEEDS_PLAIN,
                           pv_offset_phase, pv_measure_auto},
    [PV_ESTIMATOR_PARABOLIC] = {"parabolic", 0, pv_offset_parabolic, NULL},
    [PV_ESTIMATOR_PHASE] = {"phase", PV_NEEDS_EARLIER, pv_offset_phase, NULL},
    [PV_ESTIMATOR_IFD] = {"ifd", PV_NEEDS_SLOPE, pv_offset_ifd, NULL},
    [PV_ESTIMATOR_DERIVATIVE] = {"derivative", PV_NEEDS_DERIVATIVE, pv_offset_derivative, NULL},
    [PV_ESTIMATOR_FIDDLE] = {"fiddle", PV_NEEDS_PADDED, pv_offset_fiddle, NULL},
};

const char *pv_estimator_name(int estimator) {
    return estimator < PV_COUNT(estimators) ? estimators[estimator].name : NULL;
}

unsigned pv_estimator_needs(pv_estimator estimator) {
    return estimators[estimator].needs;
}

float pv_hann_response(float distance) {
    const float d = fabsf(distance), from_one = 1 - d, nearer = pv_minf(d, fabsf(from_one));
    // sinc(d) / (1 - d^2), with the sine's zero at 0 or 1 cancelled against the one under it.
    const float sinc = nearer < 1e-3f ? 1 : pv_sin_turns(0.5f * nearer) / ((float)PV_PI * nearer);
    return sinc / ((1 + d) * (d < 0.5f ? from_one : d));
}

// Least squares over the three bins around `bin`.
static void fit_phasor(pv_spectrum now, int size, int bin, float offset, float *re, float *im) {
    float sum_re = 0, sum_im = 0, weight = 0;
    for (int i = -1; i <= 1; i++) {
        const float response = pv_hann_response(offset - (float)i);
        sum_re += response * now.re[bin + i];
        sum_im += response * now.im[bin + i];
        weight += response * response;
    }
    const float scale = 4 / ((float)size * weight);
    *re = sum_re * scale;
    *im = sum_im * scale;
}

static void measure_steady(const pv_snapshot *frame, pv_peak *peak, float offset) {
    float re, im;
    offset = isnan(offset) ? 0 : pv_clampf(offset, -MOST_OFFSET, MOST_OFFSET);
    fit_phasor(pv_snapshot_loudest(frame, peak->bin)->now, frame->size, peak->bin, offset, &re,
               &im);
    peak->frequency = (float)peak->bin + offset;
    peak->sweep = 0;
    peak->amplitude = sqrtf(re * re + im * im);
    peak->phase = pv_angle_turns(im, re);
}

void pv_estimate(pv_estimator estimator, pv_peaks *peaks, const pv_snapshot *frame) {
    bool (*measure)(const pv_snapshot *, pv_peak *) = estimators[estimator].measure;
    float below = 0;
    for (pv_peak *peak = peaks->peak; peak < peaks->peak + peaks->count; peak++) {
        if (!measure || !measure(frame, peak))
            measure_steady(frame, peak, estimators[estimator].offset(frame, peak->bin));
        below = peak->frequency = pv_clampf(peak->frequency, below, 0.5f * (float)frame->size);
    }
    peaks->swept = measure != NULL;
}

void pv_peaks_phasors(const pv_peaks *peaks, pv_spectrum now, pv_spectrum phasors) {
    for (int i = 0; i < peaks->count; i++) {
        const float frequency = peaks->peak[i].frequency, bin = pv_round(frequency);
        fit_phasor(now, peaks->size, (int)bin, frequency - bin, phasors.re + i, phasors.im + i);
    }
}
