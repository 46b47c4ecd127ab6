#include "analysis/frame.h"

#include "dsp/numbers.h"

PV_LOCAL_KERNEL(fill_slope, (float *window, int size), (window, size)) {
    const float step = 1.0f / (float)size;
    for (int i = 0; i < size; i++)
        window[i] = 0.5f * pv_sin_turns(step * (float)i);
}

float *pv_slope_window_create(pv_arena *arena, int size) {
    float *window = PV_TAKE(arena, float, size);
    if (window)
        fill_slope(window, size);
    return window;
}

PV_LOCAL_KERNEL(convolve, (pv_spectrum now, pv_spectrum slope, pv_spectrum plain, int bins),
                (now, slope, plain, bins)) {
#pragma omp simd
    for (long k = 0; k < bins; k++) {
        float below_re = plain.re[k - 1], above_re = plain.re[k + 1];
        float below_im = plain.im[k - 1], above_im = plain.im[k + 1];
        now.re[k] = 0.5f * plain.re[k] + 0.25f * (below_re + above_re);
        now.im[k] = 0.5f * plain.im[k] + 0.25f * (below_im + above_im);
        slope.re[k] = 0.25f * (above_im - below_im);
        slope.im[k] = 0.25f * (below_re - above_re);
    }
}

void pv_windows_from_plain(pv_spectrum now, pv_spectrum slope, pv_spectrum plain, int size) {
    const int last = size / 2;
    plain.re[-1] = plain.re[1];
    plain.im[-1] = -plain.im[1];
    plain.re[last + 1] = plain.re[last - 1];
    plain.im[last + 1] = -plain.im[last - 1];
    convolve(now, slope, plain, last + 1);
}

const pv_view *pv_snapshot_loudest(const pv_snapshot *frame, int bin) {
    const pv_view *loudest = frame->views;
    float most = 0;
    for (const pv_view *view = frame->views; view < frame->views + frame->channels; view++) {
        float power = view->now.re[bin] * view->now.re[bin] + view->now.im[bin] * view->now.im[bin];
        if (power > most) {
            most = power;
            loudest = view;
        }
    }
    return loudest;
}
