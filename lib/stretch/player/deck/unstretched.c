#include "stretch/player/deck/unstretched.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"

enum { USUAL_SIZE = 2048 };

pv_unstretched pv_unstretched_create(pv_arena *arena, const pv_shape *shape) {
    const int size = pv_max(pv_size_for_rate(USUAL_SIZE, shape->rate), PV_SMALLEST_WINDOW);
    pv_unstretched tools = {.size = size,
                            .channels = shape->channels,
                            .longest =
                                size * 3 / 4, // further out, the window is too low to divide by
                            .fft = pv_fft_create(arena, size),
                            .window = pv_hann_create(arena, size),
                            .samples = PV_TAKE(arena, float, size),
                            .power = pv_bins_create(arena, size),
                            .colour = pv_colour_create(arena, size, shape->rate)};
    for (int c = 0; c < shape->channels; c++)
        tools.spectra[c] = pv_spectrum_create(arena, size);
    return tools;
}

void pv_unstretched_make(const pv_unstretched *tools, const pv_frame *frame, int first, int end) {
    const int count = end - first, edge = (tools->size - count) / 2;
    if (frame->top == 1 && !pv_colour_moves_formants(frame)) {
        for (int c = 0; c < tools->channels; c++)
            pv_tape_read_with_offset(frame->tape, c, frame->centre + first, count,
                                     frame->stream[c] + first);
        return;
    }
    for (int c = 0; c < tools->channels; c++) {
        pv_tape_read_with_offset(frame->tape, c, frame->centre + first - edge, tools->size,
                                 tools->samples);
        pv_fft_forward(tools->fft, tools->samples, tools->window, tools->spectra[c]);
        (c ? pv_add_power : pv_power)(tools->power, tools->spectra[c], tools->size / 2 + 1);
    }
    const float *gains = pv_colour_gains(tools->colour, frame, tools->power);
    for (int c = 0; c < tools->channels; c++) {
        pv_weigh(tools->spectra[c], tools->spectra[c], gains, tools->size / 2 + 1);
        pv_unwindow(frame->stream[c] + first, pv_fft_inverse(tools->fft, tools->spectra[c]) + edge,
                    tools->window + edge, (float)tools->size, count);
    }
}
