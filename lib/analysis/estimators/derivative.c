// Differentiating a sinusoid scales it by its frequency, so the ratio of two spectra gives that.
#include "analysis/estimators/methods.h"

#include "dsp/numbers.h"

float pv_offset_derivative(const pv_snapshot *frame, int bin) {
    double derived = 0, direct = 0;
    for (const pv_view *view = frame->views; view < frame->views + frame->channels; view++) {
        const double dr = view->derivative.re[bin], di = view->derivative.im[bin];
        const double re = view->now.re[bin], im = view->now.im[bin];
        derived += dr * dr + di * di;
        direct += re * re + im * im;
    }
    // A difference of samples has the gain 2 sin(w / 2), where a true derivative has w.
    const double sine = fmin(0.5 * sqrt(derived / direct), 1);
    return (float)(asin(sine) * frame->size / PV_PI - bin);
}
