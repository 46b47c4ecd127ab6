#include "stretch/spectral/colour.h"

#include "analysis/envelope.h"
#include "dsp/fade.h"
#include "dsp/vector.h"

#define EDGE 0.08f        // of the band kept is its fade; a cliff would ring before attacks
#define MOST_BOOST 5.0f   // log2 of a gain: 30 dB. More would lift hiss into the gaps
#define MOST_MAKE_UP 4.0f // as a gain

struct pv_colour {
    int bins;
    pv_envelope *envelope;
    float *gains;
    float top; // that `gains` hold the plain low-pass for, or 0
};

pv_colour *pv_colour_create(pv_arena *arena, int size, double rate) {
    pv_colour *colour = PV_TAKE(arena, pv_colour, 1);
    if (colour)
        *colour = (pv_colour){size / 2 + 1, pv_envelope_create(arena, size, rate),
                              pv_bins_create(arena, size), 0};
    return colour;
}

// What is in bin k is to have the level that the envelope has at k * move. Loudness is kept.
PV_LOCAL_KERNEL(move_formants,
                (float *gains, const float *curve, const float *power, float move, int bins),
                (gains, curve, power, move, bins)) {
    float before = PV_TINY, after = PV_TINY;
#pragma omp simd reduction(+ : before, after)
    for (int k = 0; k < bins; k++) {
        const float place = pv_minf((float)k * move, (float)(bins - 1));
        const int below = (int)place;
        const float wanted =
            curve[below] + (place - (float)below) * (curve[below + 1] - curve[below]);
        gains[k] = pv_exp2(pv_minf((wanted - curve[k]) / 2, MOST_BOOST));
        before += power[k];
        after += power[k] * gains[k] * gains[k];
    }
    // A bare tone has no formants, and would be moved off its own peak into silence. So as far as
    // the loudness cannot be made up, the sound is left as it is.
    const float make_up = pv_minf(before / after, MOST_MAKE_UP * MOST_MAKE_UP);
    const float kept = pv_minf(make_up * after / before, 1);
#pragma omp simd
    for (int k = 0; k < bins; k++)
        gains[k] = pv_sqrt(kept * make_up * gains[k] * gains[k] + (1 - kept * kept));
}

// Near ratio 1 the fade slides up past the Nyquist frequency, so it comes in without a step.
float pv_colour_reach(const pv_frame *frame) {
    return frame->top + pv_maxf(0, frame->top - (1 - EDGE));
}

PV_LOCAL_KERNEL(low_pass, (float *gains, const pv_frame *frame, int bins), (gains, frame, bins)) {
    const float last = (float)(bins - 1), end = last * pv_colour_reach(frame);
    const float per_bin = 1 / (EDGE * frame->top * last);
#pragma omp simd
    for (int k = 0; k < bins; k++)
        gains[k] *= pv_fade((end - (float)k) * per_bin);
}

static float move_of(const pv_frame *frame) {
    return (frame->tone->formant ? frame->pitch : 1) / (float)exp2(frame->tone->formant_shift / 12);
}

bool pv_colour_moves_formants(const pv_frame *frame) {
    return move_of(frame) != 1;
}

const float *pv_colour_gains(pv_colour *colour, const pv_frame *frame, const float *power) {
    const float move = move_of(frame);
    if (move != 1) {
        move_formants(colour->gains, pv_envelope_find(colour->envelope, power), power, move,
                      colour->bins);
        colour->top = 0;
    } else if (frame->top == 1) {
        return NULL;
    } else if (frame->top == colour->top) {
        return colour->gains;
    } else {
        pv_fill(colour->gains, 1, colour->bins);
        colour->top = frame->top;
    }
    if (frame->top < 1)
        low_pass(colour->gains, frame, colour->bins);
    return colour->gains;
}
