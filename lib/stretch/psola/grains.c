#include "stretch/psola/grains.h"

#include "dsp/numbers.h"
#include "stretch/settings.h"

#define USUAL_SECONDS 0.005 // between grains with no period, give or take half, or they would buzz
#define WIDEST 1.06 // periods, either side. More lets the next pulse in, and less blurs formants
// Up to this step, what aliases lands too high to be heard.
#define UNFILTERED_STEP 1.1
enum { REACH = PV_GRAIN_FILTER_REACH, MARGIN = PV_RESAMPLE_REACH + REACH + 1 };

pv_grains pv_grains_create(pv_arena *arena, const pv_resampler *resampler, double source_rate,
                           double rate) {
    const int room = PV_MOST_GRAIN_STEP * PV_MOST_GRAIN_RUN + 2 * MARGIN + 2 + PV_CORRELATION_RUN;
    return (pv_grains){.marks = pv_pitch_marks_create(arena, source_rate),
                       .resampler = resampler,
                       .usual_length = USUAL_SECONDS * rate,
                       .samples = PV_TAKE(arena, float, room),
                       .filtered = PV_TAKE(arena, float, room)};
}

void pv_grains_restart(pv_grains *grains, const pv_grain_cue *cue) {
    pv_pitch_marks_restart(&grains->marks);
    grains->random = pv_random_seeded(0);
    grains->rising = (pv_grain){{.place = cue->place}, 1};
    grains->length = grains->elapsed = grains->delay = 0;
}

// A sinc under a Hann window, whose stop band begins where the output's spectrum ends.
static void set_step(pv_grains *grains, double step) {
    if (step == grains->step)
        return;
    grains->step = step;
    const float slope = 1.0f / (REACH + 1), cutoff = (float)(0.5 / step) - slope / 2;
    for (int i = -REACH; i <= REACH; i++) {
        const float t = (float)i, window = (1 + pv_cos_turns(t * slope / 2)) / 2;
        grains->taps[REACH + i] =
            window * (i ? pv_sin_turns(cutoff * t) / ((float)PV_PI * t) : 2 * cutoff);
    }
}

// Returns the samples, good but for `REACH` at either end.
static float *read_samples(const pv_grains *grains, pv_tape *tape, int channel, int64_t first,
                           int count) {
    pv_tape_read(tape, channel, first, count, grains->samples);
    if (grains->step <= UNFILTERED_STEP)
        return grains->samples;
    pv_correlate(grains->filtered + REACH, grains->samples, grains->taps, 2 * REACH + 1,
                 count - 2 * REACH);
    return grains->filtered;
}

// The centre that has just been reached is `at` samples into the run.
static void next_grain(pv_grains *grains, const pv_grain_cue *cue, double at) {
    const pv_mark last = grains->rising.mark;
    const double length = last.period > 0
                              ? last.period / cue->pitch
                              : grains->usual_length * (1 + pv_uniform(&grains->random));
    // A grain is heard until the next centre, and live it must not overtake the input by then.
    const double gain = fmax(cue->step - cue->speed, 0) * fmin(length, last.period / cue->step);
    const double latest = (double)cue->reading.known - MARGIN - PV_MOST_GRAIN_RUN * cue->step +
                          (at + length) * cue->speed - gain;
    const pv_mark mark = pv_pitch_marks_near(&grains->marks, cue->reading,
                                             cue->place + (at + length) * cue->speed, latest);
    set_step(grains, cue->step);
    grains->length = fmax(length + mark.nudge / cue->step + grains->delay, 1);
    grains->delay = 0;
    const bool has_pulses = last.period > 0 && mark.period > 0;
    grains->width =
        has_pulses ? fmin(grains->length, WIDEST * mark.period / cue->step) : grains->length;
    // Pulses that come more rarely have to be louder.
    const double rarity = mark.period > 0 ? fmax(cue->step / cue->pitch, 1) : 1;
    grains->falling = grains->rising;
    grains->rising = (pv_grain){mark, (float)sqrt(rarity)};
}

// Under part of a Hann window, which ends at -1 and at 1.
PV_LOCAL_KERNEL(add_windowed,
                (float *to, const float *from, float gain, float start, float slope, int count),
                (to, from, gain, start, slope, count)) {
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float at = pv_clampf(start + slope * (float)i, -1, 1);
        to[i] += from[i] * gain / 2 * (1 + pv_cos_turns(at / 2));
    }
}

static void resample(const pv_grains *grains, float *to, float *from, double place, int count) {
    double places[PV_MOST_GRAIN_RUN];
    if (grains->step == 1) {
        pv_resample_steadily(grains->resampler, to, from, place, count);
        return;
    }
    for (int i = 0; i < count; i++)
        places[i] = place + i * grains->step;
    pv_resample(grains->resampler, &to, &from, 1, places, count);
}

// Adds the grain whose centre lies `past` samples before the first of these.
static void add_grain(const pv_grains *grains, pv_tape *tape, pv_grain grain, double past,
                      float *const *outputs, int count) {
    const double from = grain.mark.place + past * grains->step, first = floor(from) - MARGIN;
    const int length = (int)(count * grains->step) + 2 * MARGIN + 1;
    const float start = (float)(past / grains->width), slope = (float)(1 / grains->width);
    float sound[PV_MOST_GRAIN_RUN];
    if (start >= 1 || start + slope * (float)count <= -1)
        return;
    for (int c = 0; c < tape->channels; c++) {
        resample(grains, sound, read_samples(grains, tape, c, (int64_t)first, length), from - first,
                 count);
        add_windowed(outputs[c], sound, grain.gain, start, slope, count);
    }
}

void pv_grains_play(pv_grains *grains, const pv_grain_cue *cue, float *const *outputs, int count) {
    pv_tape *tape = cue->reading.tape;
    for (int done = 0; done < count;) {
        while (grains->elapsed >= grains->length) {
            grains->elapsed -= grains->length;
            next_grain(grains, cue, done - grains->elapsed);
        }
        const int run = (int)fmin(count - done, ceil(grains->length - grains->elapsed));
        float *to[PV_MOST_CHANNELS] = {0};
        for (int c = 0; c < tape->channels; c++)
            pv_zero(to[c] = outputs[c] + done, run);
        add_grain(grains, tape, grains->falling, grains->elapsed, to, run);
        add_grain(grains, tape, grains->rising, grains->elapsed - grains->length, to, run);
        grains->elapsed += run;
        done += run;
    }
}
