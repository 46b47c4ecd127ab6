#include "stretch/auto/output/unstretched.h"

#include "dsp/vector.h"

PV_LOCAL_KERNEL(unwindow,
                (float *to, const float *from, const float *window, float size, int count),
                (to, from, window, size, count)) {
#pragma omp simd
    for (int i = 0; i < count; i++)
        to[i] = from[i] / (size * window[i]);
}

void pv_unstretched(const pv_plan *plan, pv_unstretched_tools tools, const pv_frame *frame,
                    int first, int end) {
    const int count = end - first, edge = (plan->size - count) / 2;
    if (frame->top == 1 && !pv_colour_moves_formants(frame)) {
        for (int c = 0; c < plan->channels; c++)
            pv_tape_read_with_offset(frame->tape, c, frame->centre + first, count,
                                     frame->stream[c] + first);
        return;
    }
    for (int c = 0; c < plan->channels; c++) {
        pv_tape_read_with_offset(frame->tape, c, frame->centre + first - edge, plan->size,
                                 tools.samples);
        pv_fft_forward(tools.fft, tools.samples, tools.window, tools.spectra[c]);
        (c ? pv_add_power : pv_power)(tools.power, tools.spectra[c], plan->bins);
    }
    const float *gains = pv_colour_gains(tools.colour, frame, tools.power);
    for (int c = 0; c < plan->channels; c++) {
        pv_weigh(tools.spectra[c], tools.spectra[c], gains, plan->bins);
        unwindow(frame->stream[c] + first, pv_fft_inverse(tools.fft, tools.spectra[c]) + edge,
                 tools.window + edge, (float)plan->size, count);
    }
}
