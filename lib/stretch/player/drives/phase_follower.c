#include "stretch/player/drives/phase_follower.h"

#include "dsp/numbers.h"

#include <float.h>

enum { MOST_AGREEING = 256 }; // measures: by then the rounding of a phase is lost in their mean

static bool is_phase(float sample) {
    return sample >= 0 && sample <= 1;
}

static double short_way(double turns) {
    return turns > 0.5 ? turns - 1 : turns < -0.5 ? turns + 1 : turns;
}

// Either test will do: the step after a leap is off the last one, and a new tempo is off the speed.
double pv_phase_leap(const pv_phase *phase, float sample) {
    if (!is_phase(sample) || !phase->started)
        return 0;
    const double step = short_way(sample - phase->last), least = phase->least_leap + FLT_EPSILON;
    const bool follows_on = fabs(step - phase->speed) <= least || fabs(step - phase->step) <= least;
    return follows_on ? 0 : step - phase->speed;
}

static void take(pv_phase *phase, float sample, bool follows_on) {
    double next = sample;
    phase->bad = is_phase(sample) ? 0 : pv_min(phase->bad, phase->coasting) + 1;
    if (phase->bad) {
        phase->was_bad = true;
        next = phase->last + (phase->bad > phase->coasting ? 0 : phase->speed);
        next -= next == 1 ? 0 : floor(next);
    }
    if (phase->started) {
        const double step = short_way(next - phase->last);
        if (follows_on) {
            phase->travel += step;
            phase->steps++;
        }
        if (step != next - phase->last)
            phase->wraps += step > next - phase->last ? 1 : -1;
        phase->step = step;
        phase->rest = step == 0 ? phase->rest + 1 : 0;
    }
    phase->started |= !phase->bad;
    phase->last = next;
}

void pv_phase_take(pv_phase *phase, float sample) {
    take(phase, sample, pv_phase_leap(phase, sample) == 0);
}

int pv_phase_take_steady(pv_phase *phase, const float *samples, int count) {
    pv_phase taking = *phase;
    int taken = 0;
    while (taken < count && pv_phase_has_speed(phase) &&
           pv_phase_leap(&taking, samples[taken]) == 0 &&
           (!taking.rest || samples[taken] == taking.last))
        take(&taking, samples[taken++], true);
    *phase = taking;
    return taken;
}

// A long loop's phase is coarse, so a speed is averaged for as long as only rounding changes it.
void pv_phase_measure(pv_phase *phase) {
    if (!phase->steps)
        return;
    const double news = phase->travel / phase->steps - phase->speed;
    const bool agrees = fabs(news) * phase->steps <= FLT_EPSILON;
    phase->agreeing = agrees ? pv_min(phase->agreeing + 1, MOST_AGREEING) : 1;
    phase->speed += news / phase->agreeing;
    phase->travel = phase->steps = 0;
}
