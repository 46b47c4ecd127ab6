// Pitch-synchronous overlap-add (Moulines and Charpentier 1990). Each pulse of a voice is played as
// it is, and only the time between pulses changes. Sound with no period is left in its place.
#ifndef PV_GRAINS_H
#define PV_GRAINS_H

#include "dsp/random.h"
#include "dsp/resample.h"
#include "stretch/psola/pitch_marks.h"

enum { PV_GRAIN_FILTER_REACH = 16, PV_MOST_GRAIN_STEP = 5, PV_MOST_GRAIN_RUN = 64 };

// What is to be heard at the first sample of a run.
typedef struct {
    pv_reading reading;
    double place; // on the tape
    double speed; // of that place, in samples of the tape for each of output; and so are these two
    double pitch; // at which a resampled tape would have the wanted pitch
    double step;  // at which it has the wanted formants
} pv_grain_cue;

typedef struct {
    pv_mark mark;
    float gain;
} pv_grain;

// The time from one grain's centre to the next. The first falls in it, and the second rises.
typedef struct {
    pv_pitch_marks marks;
    const pv_resampler *resampler;
    pv_random random;
    double usual_length; // with no period
    float *samples, *filtered;
    float taps[2 * PV_GRAIN_FILTER_REACH + 1]; // against aliasing, at that `step`

    pv_grain falling, rising;
    double length, width; // in samples of output: of that time, and of each grain's slope
    double step;
    double elapsed;
    double delay; // samples, by which the next grain is to come later
} pv_grains;

pv_grains pv_grains_create(pv_arena *arena, const pv_resampler *resampler, double source_rate,
                           double rate);
void pv_grains_restart(pv_grains *grains, const pv_grain_cue *cue);

// Fills `count` samples of each channel, at most PV_MOST_GRAIN_RUN.
void pv_grains_play(pv_grains *grains, const pv_grain_cue *cue, float *const *outputs, int count);

#endif
