#include "analysis/estimators/methods.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

// `lag` is in frames. The phase moved further than the bin's own frequency would have taken it.
PV_INLINE float offset_from_cross(float re, float im, int bin, float lag) {
    return pv_wrap_turns(pv_angle_turns(im, re) - pv_wrap_turns((float)bin * lag)) * (1 / lag);
}

float pv_offset_phase(const pv_snapshot *frame, int bin) {
    float re = 0, im = 0;
    for (const pv_view *view = frame->views; view < frame->views + frame->channels; view++) {
        const pv_spectrum a = view->now, b = view->earlier;
        re += a.re[bin] * b.re[bin] + a.im[bin] * b.im[bin];
        im += a.im[bin] * b.re[bin] - a.re[bin] * b.im[bin];
    }
    if (re == 0 && im == 0) // the sound has only just begun
        return pv_offset_parabolic(frame, bin);
    return offset_from_cross(re, im, bin, frame->lag / (float)frame->size);
}

PV_LOCAL_KERNEL(from_cross, (float *frequency, pv_spectrum cross, float lag, int bins),
                (frequency, cross, lag, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++)
        frequency[k] = (float)k + offset_from_cross(cross.re[k], cross.im[k], k, lag);
}

void pv_bin_frequencies_phase(float *frequency, pv_spectrum cross, const pv_snapshot *frame) {
    const int bins = frame->size / 2 + 1;
    pv_cross(cross, frame->views->now, frame->views->earlier, bins);
    for (int i = 1; i < frame->channels; i++)
        pv_add_cross(cross, frame->views[i].now, frame->views[i].earlier, bins);
    from_cross(frequency, cross, frame->lag / (float)frame->size, bins);
}
