#include "stretch/player/transposition.h"

#include "stretch/player/deck/timing.h"

#define SMOOTHING 0.4 // of the way a tick: a step takes some 5 ms, and has no corner
#define ARRIVED 1e-3  // semitones

// A signal's mean over the last tick is smooth enough as it is.
void pv_transposition_follow(pv_transposition *t, const float *signal, int at, bool sounding) {
    pv_control *control = &t->signal;
    const bool is_signal = pv_control_begin_tick(control, signal, at, PV_MOST_SEMITONES);
    if (is_signal)
        pv_ramp_to(&t->asked,
                   sounding && control->count ? control->sum / control->count : control->value, 0);
    control->sum = control->count = 0;
    const double gap = t->asked.value - t->semitones;
    if (gap != 0) {
        const bool glides = sounding && !is_signal && fabs(gap) > ARRIVED;
        t->semitones = glides ? t->semitones + SMOOTHING * gap : t->asked.value;
        t->ratio = exp2(t->semitones / 12);
    }
    pv_ramp_advance(&t->asked, PV_TICK);
}
