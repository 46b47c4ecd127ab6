#include "stretch/auto/transients/suddenness.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"

// The level of each octave is followed in steps of half a window: 2.9 ms.
enum { USUAL_SIZE = 256, LEAST_SIZE = 16, MOST_OCTAVES = 14 };
enum {
    STEPS_BEFORE = 7, // hold a period of a bass note
    STEPS_AFTER = 13,
    STEPS = STEPS_BEFORE + STEPS_AFTER,
    RISE_STEPS = 2,
};
// An attack makes at least this share of its whole rise within RISE_STEPS.
#define LEAST_SUDDEN 0.45f
#define LEAKAGE 0.03f // of the loudest octave's level; far softer octaves have little say

struct pv_suddenness {
    int size, hop;
    pv_fft *fft;
    float *window, *samples, *scratch, *power;
    pv_spectrum spectrum;
};

pv_suddenness *pv_suddenness_create(pv_arena *arena, double rate) {
    const int size = pv_max(pv_size_for_rate(USUAL_SIZE, rate), LEAST_SIZE);
    pv_suddenness *meter = PV_TAKE(arena, pv_suddenness, 1);
    if (meter)
        *meter = (pv_suddenness){.size = size,
                                 .hop = size / 2,
                                 .fft = pv_fft_create(arena, size),
                                 .window = pv_hann_create(arena, size),
                                 .samples = PV_TAKE(arena, float, size),
                                 .scratch = PV_TAKE(arena, float, size),
                                 .power = pv_bins_create(arena, size),
                                 .spectrum = pv_spectrum_create(arena, size)};
    return meter;
}

int pv_suddenness_reach(const pv_suddenness *meter) {
    return STEPS_AFTER * meter->hop;
}

// Raises each octave's level to what it is in the window that starts at `first`.
static void hold_peaks(pv_suddenness *meter, pv_tape *tape, int64_t first, float *levels) {
    pv_tape_read_mono(tape, first, meter->size, meter->samples, meter->scratch);
    pv_add_constant(meter->samples, -pv_tape_mono_offset(tape), meter->size);
    pv_fft_forward(meter->fft, meter->samples, meter->window, meter->spectrum);
    pv_power(meter->power, meter->spectrum, meter->size / 2);
    for (int low = 0, high = 2; high <= meter->size / 2; low = high, high *= 2, levels++)
        *levels = pv_maxf(*levels, sqrtf(pv_sum(meter->power + low, high - low)));
}

bool pv_is_a_swell(pv_suddenness *meter, const pv_frame *frame, int64_t onset) {
    float levels[STEPS + 1][MOST_OCTAVES] = {0};
    const int way = frame->tape->reversed ? -1 : 1;
    int steps = 0;
    for (; steps < STEPS; steps++) {
        const int64_t centre = onset + way * (steps - STEPS_BEFORE) * meter->hop;
        if (centre + meter->size / 2 > frame->known)
            break;
        pv_copy(levels[steps + 1], levels[steps], MOST_OCTAVES);
        hold_peaks(meter, frame->tape, centre - meter->size / 2, levels[steps + 1]);
    }
    if (steps <= STEPS_BEFORE + RISE_STEPS)
        return false;
    const float *before = levels[STEPS_BEFORE - 1], *after = levels[steps];
    const float floor = LEAKAGE * pv_peak_of(after, MOST_OCTAVES) + PV_TINY;
    float sudden = 0, whole = 0;
    for (int octave = 0; octave < MOST_OCTAVES; octave++) {
        float steepest = 0;
        for (int step = STEPS_BEFORE + 1; step <= steps; step++)
            steepest = pv_maxf(steepest, levels[step][octave] - levels[step - RISE_STEPS][octave]);
        const float rise = after[octave] - before[octave], say = rise / (after[octave] + floor);
        sudden += say * say * steepest / (rise + PV_TINY);
        whole += say * say;
    }
    return sudden < LEAST_SUDDEN * whole;
}
