// Signal inlets and outlets, and the DSP routine.
#include "pd/pvtsm/object.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

static int audio_inlets(const pvtsm *x) {
    return x->settings.live ? pvtsm_signal_outlets(x) : 0;
}

bool pvtsm_signals_create(pvtsm *x) {
    for (int c = 0; c < (x->follows_input ? PV_MOST_CHANNELS : x->settings.channels); c++) {
        x->pieces_in[c] = PV_TAKE(&x->arena, float, PV_PIECE);
        x->pieces_out[c] = PV_TAKE(&x->arena, float, PV_PIECE);
    }
    for (int i = 0; i < pvtsm_signal_outlets(x); i++)
        outlet_new(&x->object, gensym("signal"));
    // The first audio inlet is the object's own.
    for (int i = 1; i < audio_inlets(x); i++)
        signalinlet_new(&x->object, 0);
    if (x->settings.scrub)
        signalinlet_new(&x->object, 0);
    return !x->arena.failed;
}

static t_int *perform(t_int *arguments) {
    pvtsm *x = (pvtsm *)arguments[1]; // NOLINT(performance-no-int-to-ptr): Pd's way
    const int length = (int)arguments[2];
    float scrub[PV_PIECE];
    if (!pvtsm_arrays_follow(&x->arrays))
        clock_delay(x->arrays_clock, 0);
    // Pd may hand us one vector as inlet and outlet, so all are read before any is written.
    for (int at = 0; at < length; at += PV_PIECE) {
        const int count = length - at < PV_PIECE ? length - at : PV_PIECE;
        for (int c = 0; c < x->channels_in; c++)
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
    const pv_stretch_settings before = x->settings;
    x->settings.rate = rate;
    pvtsm_follow_host_rate(x);
    const char *refusal = pv_stretcher_configure(pvtsm_reading(x), &x->settings);
    if (refusal) {
        pd_error(x, PVTSM_NAME ": cannot change to %g Hz: %s", rate, refusal);
        x->settings = before;
    }
    pv_reason reason;
    if (x->settings.rate != before.rate && pv_stretch_delay_conflict(&x->settings, &reason))
        pd_error(x, PVTSM_NAME ": delay %g: %s, and it takes that", x->settings.delay_ms,
                 reason.text);
}

// Another number of channels takes another stretcher, which keeps the settings but not the sound.
static void follow_channels(pvtsm *x, int channels) {
    pv_stretch_settings settings = x->settings;
    settings.channels = pv_min(channels, PV_MOST_CHANNELS);
    if (channels > PV_MOST_CHANNELS)
        pd_error(x, PVTSM_NAME ": the input has %d channels; only the first %d are played",
                 channels, PV_MOST_CHANNELS);
    if (settings.channels == x->settings.channels)
        return;
    pv_stretcher *fresh = pv_stretcher_create(&settings, pvtsm_arrays_source(&x->arrays));
    if (!fresh) {
        pd_error(x, PVTSM_NAME ": cannot change to %d channels: out of memory", settings.channels);
        return;
    }
    if (!pv_stretcher_is_playing(x->stretcher))
        pv_stretcher_stop(fresh);
    pv_stretcher_destroy(x->stretcher);
    x->stretcher = fresh;
    x->settings = settings;
}

// An inlet for one channel takes the first of a multichannel signal.
static void connect_inputs(pvtsm *x, t_signal **inlets) {
    x->channels_in = audio_inlets(x);
    if (x->multichannel && x->settings.live) {
        const int offered = pv_signal_channels(x->host_multichannel, *inlets);
        if (x->follows_input)
            follow_channels(x, offered);
        x->channels_in = pv_min(offered, x->settings.channels);
    }
    for (int c = 0; c < x->channels_in; c++)
        x->signals_in[c] =
            x->multichannel ? inlets[0]->s_vec + c * inlets[0]->s_n : inlets[c]->s_vec;
    for (int c = x->channels_in; c < x->settings.channels; c++)
        pv_zero(x->pieces_in[c], PV_PIECE);
    if (x->settings.scrub)
        x->scrub_signal = inlets[audio_inlets(x)]->s_vec;
}

static void connect_outputs(pvtsm *x, t_signal **outlets) {
    const int each = x->multichannel ? x->settings.channels : 1;
    for (int i = 0; i < pvtsm_signal_outlets(x); i++) {
        const t_signal *outlet = pv_signal_make_outlet(x->host_multichannel, outlets + i, each);
        for (int c = 0; c < each; c++)
            x->signals_out[i + c] = outlet->s_vec + c * outlet->s_n;
    }
}

void pvtsm_dsp(pvtsm *x, t_signal **signals) {
    t_signal **outlets = signals + audio_inlets(x) + x->settings.scrub;
    // Making an outlet may take over an inlet's t_signal, so the inlets are read first.
    connect_inputs(x, signals);
    connect_outputs(x, outlets);
    follow_rate(x, pv_signal_rate(*outlets));
    dsp_add(perform, 2, x, (t_int)(*outlets)->s_n);
}
