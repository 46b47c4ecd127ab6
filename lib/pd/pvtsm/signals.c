// Signal inlets and outlets, and the DSP routine.
#include "pd/pvtsm/object.h"

#include "dsp/denormals.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"

// What the speed and transposition inlets hold while they have neither a signal nor a float.
#define UNSET ((t_float)-1e30)

_Static_assert((int)PV_MARK_EVERY <= (int)PV_PIECE, "what a looper has room for is a piece");

static int audio_inlets(const pvtsm *x) {
    return pvtsm_hears_input(x) ? pvtsm_audio_outlets(x) : 0;
}

bool pvtsm_signals_create(pvtsm *x) {
    for (int c = 0; c < (x->follows_channels ? PV_MOST_CHANNELS : x->settings.channels); c++) {
        x->pieces_in[c] = PV_TAKE(&x->arena, float, PV_PIECE);
        x->pieces_out[c] = PV_TAKE(&x->arena, float, PV_PIECE);
    }
    for (int i = 0; i < pvtsm_audio_outlets(x) + x->where; i++)
        outlet_new(&x->object, gensym("signal"));
    // The first audio inlet is the object's own.
    for (int i = 1; i < audio_inlets(x); i++)
        signalinlet_new(&x->object, 0);
    if (x->settings.scrub || x->settings.sync)
        x->control_inlets[PVTSM_POSITION] = signalinlet_new(&x->object, 0);
    if (x->signals) {
        x->control_inlets[PVTSM_SPEED] = signalinlet_new(&x->object, UNSET);
        x->control_inlets[PVTSM_TRANSPOSITION] = signalinlet_new(&x->object, UNSET);
    } else {
        inlet_new(&x->object, &x->object.ob_pd, gensym("float"), gensym("speed"));
        inlet_new(&x->object, &x->object.ob_pd, gensym("float"), gensym("transpose"));
    }
    return !x->arena.failed;
}

void pvtsm_release_control(pvtsm *x, int control) {
    if (x->control_inlets[control])
        pd_float((t_pd *)x->control_inlets[control], UNSET);
}

// Pd may hand us one vector as inlet and outlet, so all are read before any is written.
static void run_piece(pvtsm *x, int at, int count) {
    float pieces[PVTSM_CONTROLS][PV_PIECE], where[PV_PIECE];
    const float *controls[PVTSM_CONTROLS] = {0};
    for (int c = 0; c < x->channels_in; c++)
        pv_samples_in(x->pieces_in[c], x->signals_in[c] + at, count);
    for (int i = 0; i < PVTSM_CONTROLS; i++) {
        const t_sample *signal = x->control_signals[i];
        if (signal && (i == PVTSM_POSITION || signal[at] != UNSET)) {
            pv_samples_in(pieces[i], signal + at, count);
            controls[i] = pieces[i];
        }
    }
    const pv_stretch_signals signals = {.inputs = (const float *const *)x->pieces_in,
                                        .position = controls[PVTSM_POSITION],
                                        .speed = controls[PVTSM_SPEED],
                                        .transpose = controls[PVTSM_TRANSPOSITION],
                                        .outputs = x->pieces_out,
                                        .where = x->where ? where : NULL};
    if (x->files.playing)
        pv_file_serve(x->files.playing, x->stretcher, count);
    if (x->looping.looper)
        pvtsm_looper_listen(x, count);
    pv_stretcher_run(x->stretcher, &signals, count);
    for (int c = 0; c < x->settings.channels; c++)
        pv_samples_out(x->signals_out[c] + at, x->pieces_out[c], count);
    if (x->where)
        pv_samples_out(x->where_signal + at, where, count);
}

// Returns the sample at which the next is due. The sign of the speed decides where playing starts.
static double act_on_cues(pvtsm *x, int at) {
    const t_sample *speed = x->control_signals[PVTSM_SPEED];
    while (pvtsm_cues_next(x) <= at) {
        if (speed && speed[at] >= -PV_FASTEST_SPEED && speed[at] <= PV_FASTEST_SPEED) {
            pv_stretcher_ramp_speed(x->stretcher, x->settings.speed = speed[at], 0);
            x->settings.duration_ms = 0;
        }
        pvtsm_cues_act(x);
    }
    return pvtsm_cues_next(x);
}

static t_int *perform(t_int *arguments) {
    pvtsm *x = (pvtsm *)arguments[1]; // NOLINT(performance-no-int-to-ptr): Pd's way
    const int length = (int)arguments[2];
    if (!pvtsm_arrays_follow(&x->arrays))
        clock_delay(x->arrays_clock, 0);
    const pv_float_mode host_mode = pv_flush_denormals();
    if (x->cues.count)
        pvtsm_cues_begin_block(x, length);
    if (x->files.playing && x->patience.is_automatic)
        pv_file_set_waiting(x->files.playing, pvtsm_may_wait(x));
    for (int at = 0, end; at < length; at = end) {
        end =
            pv_min(length, at + (x->looping.looper ? pv_looper_room(x->looping.looper) : PV_PIECE));
        if (x->cues.count)
            end = (int)fmin(end, act_on_cues(x, at));
        run_piece(x, at, end - at);
    }
    pv_float_mode_set(host_mode);
    if (pv_stretcher_take_done(x->stretcher))
        clock_delay(x->done_clock, 0);
    if (x->files.playing && pv_file_has_news(x->files.playing))
        clock_delay(x->files.clock, 0);
    if (x->looping.looper)
        pvtsm_looper_end_block(x);
    pvtsm_reports_note(x, length);
    return arguments + 3;
}

static void follow_rate(pvtsm *x, double rate) {
    const pv_stretch_settings before = x->settings;
    x->settings.rate = rate;
    pvtsm_follow_host_rate(x);
    const char *refusal = pvtsm_configure(x);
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
void pvtsm_change_channels(pvtsm *x, int channels) {
    pv_stretch_settings settings = x->settings;
    settings.channels = pv_min(channels, PV_MOST_CHANNELS);
    if (channels > PV_MOST_CHANNELS)
        pd_error(x, PVTSM_NAME ": the input has %d channels; only the first %d are played",
                 channels, PV_MOST_CHANNELS);
    if (settings.channels == x->settings.channels)
        return;
    pv_stretcher *fresh = pv_stretcher_create(&settings, pvtsm_source(x));
    const pv_timemap *map = pv_stretcher_map(x->stretcher);
    if (!fresh || pv_stretcher_set_map(fresh, map->points, map->count)) {
        pv_stretcher_destroy(fresh);
        pd_error(x, PVTSM_NAME ": cannot change to %d channels: out of memory", settings.channels);
        return;
    }
    if (!pv_stretcher_is_playing(x->stretcher))
        pv_stretcher_stop(fresh);
    else if (!settings.live && !settings.scrub && !settings.sync &&
             !pv_stretcher_is_paused(x->stretcher))
        pv_stretcher_play(fresh, pv_stretcher_position(x->stretcher), PV_OPEN);
    pv_stretcher_destroy(x->stretcher);
    x->stretcher = fresh;
    x->settings = settings;
}

// An inlet for one channel takes the first of a multichannel signal. Returns what follows the
// inlets.
static t_signal **connect_inputs(pvtsm *x, t_signal **inlets) {
    x->channels_in = audio_inlets(x);
    if (x->multichannel && pvtsm_hears_input(x)) {
        const int offered = pv_signal_channels(x->host_multichannel, *inlets);
        if (x->follows_channels)
            pvtsm_change_channels(x, offered);
        x->channels_in = pv_min(offered, x->settings.channels);
    }
    for (int c = 0; c < x->channels_in; c++)
        x->signals_in[c] =
            x->multichannel ? inlets[0]->s_vec + c * inlets[0]->s_n : inlets[c]->s_vec;
    for (int c = x->channels_in; c < x->settings.channels; c++)
        pv_zero(x->pieces_in[c], PV_PIECE);
    inlets += audio_inlets(x);
    for (int i = 0; i < PVTSM_CONTROLS; i++)
        x->control_signals[i] = x->control_inlets[i] ? (*inlets++)->s_vec : NULL;
    return inlets;
}

static void connect_outputs(pvtsm *x, t_signal **outlets) {
    const int each = x->multichannel ? x->settings.channels : 1;
    for (int i = 0; i < pvtsm_audio_outlets(x); i++) {
        const t_signal *outlet = pv_signal_make_outlet(x->host_multichannel, outlets + i, each);
        for (int c = 0; c < each; c++)
            x->signals_out[i + c] = outlet->s_vec + c * outlet->s_n;
    }
    if (x->where)
        x->where_signal =
            pv_signal_make_outlet(x->host_multichannel, outlets + pvtsm_audio_outlets(x), 1)->s_vec;
}

void pvtsm_dsp(pvtsm *x, t_signal **signals) {
    // Making an outlet may take over an inlet's t_signal, so the inlets are read first.
    t_signal **outlets = connect_inputs(x, signals);
    connect_outputs(x, outlets);
    follow_rate(x, pv_signal_rate(*outlets));
    x->looping.block = (*outlets)->s_n;
    if (x->looping.looper)
        pvtsm_looper_restock(x); // a failure is told when pages run out
    dsp_add(perform, 2, x, (t_int)(*outlets)->s_n);
}
