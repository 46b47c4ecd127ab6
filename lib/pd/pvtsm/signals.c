// Signal inlets and outlets, and the DSP routine.
#include "pd/pvtsm/object.h"

static int audio_inlets(const pvtsm *x) {
    return x->settings.live ? x->settings.channels : 0;
}

bool pvtsm_signals_create(pvtsm *x) {
    for (int c = 0; c < x->settings.channels; c++) {
        x->pieces_in[c] = PV_TAKE(&x->arena, float, PV_PIECE);
        x->pieces_out[c] = PV_TAKE(&x->arena, float, PV_PIECE);
        outlet_new(&x->object, gensym("signal"));
    }
    // The first audio inlet is the object's own.
    for (int c = 1; c < audio_inlets(x); c++)
        signalinlet_new(&x->object, 0);
    if (x->settings.scrub)
        signalinlet_new(&x->object, 0);
    return !x->arena.failed;
}

static t_int *perform(t_int *arguments) {
    pvtsm *x = (pvtsm *)arguments[1]; // NOLINT(performance-no-int-to-ptr): Pd's way
    const int length = (int)arguments[2];
    float scrub[PV_PIECE];
    // Pd may hand us one vector as inlet and outlet, so all are read before any is written.
    for (int at = 0; at < length; at += PV_PIECE) {
        const int count = length - at < PV_PIECE ? length - at : PV_PIECE;
        for (int c = 0; c < audio_inlets(x); c++)
            pv_samples_in(x->pieces_in[c], x->signals_in[c] + at, count);
        if (x->settings.scrub)
            pv_samples_in(scrub, x->scrub_signal + at, count);
        pv_stretcher_process(x->stretcher, (const float *const *)x->pieces_in, scrub, x->pieces_out,
                             count);
        for (int c = 0; c < x->settings.channels; c++)
            pv_samples_out(x->signals_out[c] + at, x->pieces_out[c], count);
    }
    if (pv_stretcher_take_done(x->stretcher))
        clock_delay(x->done_clock, 0);
    return arguments + 3;
}

static void follow_rate(pvtsm *x, double rate) {
    const double before = x->settings.rate;
    x->settings.rate = rate;
    const char *refusal = pv_stretcher_configure(x->stretcher, &x->settings);
    if (refusal) {
        pd_error(x, PVTSM_NAME ": cannot change to %g Hz: %s", rate, refusal);
        x->settings.rate = before;
    }
}

void pvtsm_dsp(pvtsm *x, t_signal **signals) {
    t_signal **next = signals;
    for (int c = 0; c < audio_inlets(x); c++)
        x->signals_in[c] = (*next++)->s_vec;
    if (x->settings.scrub)
        x->scrub_signal = (*next++)->s_vec;
    const t_signal *first_outlet = *next;
    for (int c = 0; c < x->settings.channels; c++)
        x->signals_out[c] = (*next++)->s_vec;
    follow_rate(x, pv_signal_rate(first_outlet));
    dsp_add(perform, 2, x, (t_int)first_outlet->s_n);
}
