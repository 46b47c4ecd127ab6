#include "stretch/transients/reset.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "onset/gravity.h"

#include <stdlib.h>

enum { TESTS_A_WINDOW = 8 };
#define MAKE_UP 1.5f   // section 2.1: the frames before the reset have added nothing to the attack
#define FAINTEST 1e-9f // of the loudest recent peak's energy; a peak under it is no attack
#define FORGETTING 0.994f // of that peak, from test to test: 4.5 dB a second

typedef enum { QUIET, APPROACHING, ARRIVED, PASSING } stage;

struct pv_reset {
    stage stage;
    pv_gravity_test *test;
    pv_gravity_peak *peaks;
    pv_spectrum slope;
    int64_t tested, since; // on the tape: the last test, and the start of this stage
    float loudest;
    float *in_attack; // a bin: 1 or 0

    // The sound before the attack goes on as `earlier` times `phase`, which turns by `step`.
    pv_spectra *earlier;
    float *samples;
    pv_spectrum phase, step;
};

static void *create(pv_arena *arena, const pv_shape *shape, const pv_geometry *geometry) {
    const int size = shape->size;
    pv_reset *reset = PV_TAKE(arena, pv_reset, 1);
    if (reset)
        *reset = (pv_reset){
            .test = pv_gravity_test_create(arena, size, TESTS_A_WINDOW, shape->rate, FAINTEST),
            .peaks = PV_TAKE(arena, pv_gravity_peak, size / 4 + 2),
            .slope = pv_spectrum_create(arena, size),
            .in_attack = pv_bins_create(arena, size),
            .earlier = pv_spectra_create(arena, shape->channels, size, geometry->hop),
            .samples = PV_TAKE(arena, float, size + geometry->hop),
            .phase = pv_spectrum_create(arena, size),
            .step = pv_spectrum_create(arena, size),
        };
    return reset;
}

static void steer(void *state, pv_frame *frame) {
    pv_reset *reset = state;
    if (frame->jumped) {
        pv_gravity_test_clear(reset->test);
        reset->loudest = 0;
        reset->tested = frame->centre - reset->earlier->size;
    }
    // At speed 1 attacks are whole already.
    if (frame->jumped || frame->settling || frame->opening)
        reset->stage = QUIET;
    frame->reset = reset;
}

static int find_peaks(pv_reset *reset, const pv_spectra *spectra) {
    for (int c = 0; c < spectra->channels; c++)
        (c ? pv_add_cross : pv_cross)(reset->slope, spectra->now[c],
                                      pv_spectrum_from(spectra->now[c], 1), spectra->bins);
    return pv_gravity_peaks(spectra->power, reset->slope, spectra->bins, reset->peaks);
}

// The test counts on frames an eighth of a window apart, however slowly the playhead moves.
static bool attack_enters(pv_reset *reset, const pv_frame *frame, int count) {
    if (llabs(frame->centre - reset->tested) * TESTS_A_WINDOW < reset->earlier->size)
        return false;
    reset->tested = frame->centre;
    reset->loudest *= FORGETTING;
    for (int i = 0; i < count; i++)
        reset->loudest = pv_maxf(reset->loudest, reset->peaks[i].energy);
    for (int i = 0; i < count; i++)
        reset->peaks[i].energy /= reset->loudest + PV_TINY;
    return pv_gravity_test_frame(reset->test, reset->peaks, count, &PV_GRAVITY_DEFAULTS) > 1;
}

// The attack is in the window already, so the sound to go on with is taken from further back. The
// rotation has just made `back` continue the output, and so tells where that sound's phase is due.
static void keep_earlier_sound(pv_reset *reset, const pv_frame *frame, const pv_spectra *spectra,
                               pv_spectrum rotation) {
    pv_spectra *earlier = reset->earlier;
    const int size = earlier->size, bins = earlier->bins, behind = size / 2 + earlier->hop;
    const int64_t centre = frame->centre - 3 * size / 8;
    for (int c = 0; c < earlier->channels; c++) {
        pv_tape_read(frame->tape, c, centre - behind, behind + size / 2, reset->samples);
        pv_spectra_take(earlier, c, reset->samples + behind, true, false);
        (c ? pv_add_cross : pv_cross)(reset->step, earlier->now[c], earlier->back[c], bins);
        (c ? pv_add_cross : pv_cross)(reset->phase, spectra->back[c], earlier->now[c], bins);
    }
    pv_normalise(reset->step, reset->step, bins);
    pv_rotate(reset->phase, reset->phase, rotation, bins);
    pv_normalise(reset->phase, reset->phase, bins);
}

// Adds the late peaks to the attack. True once less than half of its energy lies past the middle.
static bool collect(pv_reset *reset, const float *power, int count) {
    const float transient = (float)PV_GRAVITY_DEFAULTS.k * PV_GRAVITY_CENTRED;
    float whole = 0, late = 0;
    for (const pv_gravity_peak *peak = reset->peaks; peak < reset->peaks + count; peak++) {
        float energy = 0;
        for (int k = peak->lower; k < peak->upper; k++) {
            reset->in_attack[k] = peak->centre > transient ? 1 : reset->in_attack[k];
            energy += reset->in_attack[k] * power[k];
        }
        whole += energy;
        late += peak->centre > PV_GRAVITY_CENTRED ? energy : 0;
    }
    return late <= whole / 2;
}

const float *pv_reset_phases(pv_reset *reset, const pv_frame *frame, const pv_spectra *spectra,
                             pv_spectrum rotation) {
    if (frame->settling || frame->opening)
        return NULL;
    const int count = find_peaks(reset, spectra), bins = spectra->bins;
    const bool enters = attack_enters(reset, frame, count);
    const int64_t moved = llabs(frame->centre - reset->since);
    if (reset->stage == ARRIVED || reset->stage == PASSING)
        reset->stage = moved < spectra->size / 2 ? PASSING : QUIET;
    if (reset->stage != APPROACHING && enters) {
        reset->stage = APPROACHING;
        reset->since = frame->centre;
        pv_zero(reset->in_attack, bins);
        keep_earlier_sound(reset, frame, spectra, rotation);
    }
    if (reset->stage != APPROACHING)
        return reset->stage == PASSING ? reset->in_attack : NULL;

    pv_rotate(reset->phase, reset->phase, reset->step, bins);
    // A swell keeps its energy late for as long as it lasts, and must not be held back for ever.
    if (!collect(reset, spectra->power, count) &&
        llabs(frame->centre - reset->since) < spectra->size / 2)
        return NULL;
    for (int k = 0; k < bins; k++) {
        rotation.re[k] = reset->in_attack[k] > 0 ? 1 : rotation.re[k];
        rotation.im[k] = reset->in_attack[k] > 0 ? 0 : rotation.im[k];
    }
    reset->stage = ARRIVED;
    reset->since = frame->centre;
    return reset->in_attack;
}

void pv_reset_mend(const pv_reset *reset, int channel, pv_spectrum output) {
    const pv_spectrum earlier = reset->earlier->now[channel], phase = reset->phase;
    const int bins = reset->earlier->bins;
    for (int k = 0; reset->stage == APPROACHING && k < bins; k++) {
        const float re = earlier.re[k] * phase.re[k] - earlier.im[k] * phase.im[k];
        const float im = earlier.re[k] * phase.im[k] + earlier.im[k] * phase.re[k];
        output.re[k] = reset->in_attack[k] > 0 ? re : output.re[k];
        output.im[k] = reset->in_attack[k] > 0 ? im : output.im[k];
    }
    for (int k = 0; reset->stage == ARRIVED && k < bins; k++) {
        output.re[k] *= 1 + (MAKE_UP - 1) * reset->in_attack[k];
        output.im[k] *= 1 + (MAKE_UP - 1) * reset->in_attack[k];
    }
}

const pv_transients pv_transients_reset = {.create = create, .steer = steer, .per_peak = true};
