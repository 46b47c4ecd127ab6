// [detanalysis~]: the peaks, partials and pitch of a signal or an array. See docs/detanalysis.md.
#include "pd/detanalysis/object.h"

#include "analysis/melody.h"
#include "dsp/denormals.h"
#include "dsp/numbers.h"

static t_class *detanalysis_class;

static bool is_due(t_detanalysis *x) {
    const bool heeded = x->outlet_count > 0 || x->frequency_array;
    return pv_stream_is_due(&x->live.stream, heeded ? detanalysis_hop(x) : INT32_MAX);
}

// A block longer than the hop holds several frames. Anything may change while one is sent.
static void detanalysis_tick(t_detanalysis *x) {
    while (is_due(x)) {
        const int lookahead = pv_analysis_lookahead(&x->settings, x->live.stream.size);
        const pv_float_mode mode = pv_flush_denormals();
        const pv_excerpt excerpt = pv_stream_take(&x->live.stream, detanalysis_hop(x), lookahead);
        pv_listener_find(x->live.listener, excerpt, &x->settings);
        const pv_analysis *analysis =
            pv_listener_follow(x->live.listener, excerpt.advance, &x->settings);
        pv_float_mode_set(mode);
        if (!detanalysis_report(x, &x->live, analysis))
            return;
    }
}

static t_int *detanalysis_perform(t_int *w) {
    // NOLINTBEGIN(performance-no-int-to-ptr): this is how Pd passes them
    t_detanalysis *x = (t_detanalysis *)w[1];
    const t_sample *input = (t_sample *)w[2];
    t_sample *deterministic = (t_sample *)w[3], *stochastic = (t_sample *)w[4];
    // NOLINTEND(performance-no-int-to-ptr)
    const int count = (int)w[5];
    const pv_float_mode mode = pv_flush_denormals();
    for (int done = 0; done < count; done += PV_PIECE) {
        float piece[PV_PIECE], partials[PV_PIECE];
        const int run = pv_min(PV_PIECE, count - done);
        pv_samples_in(piece, input + done, run);
        pv_ring_write(&x->live.stream.ring, piece, run);
        if (x->splits) {
            pv_splitter_process(x->live.splitter, piece, partials, piece, run, &x->settings);
            pv_samples_out(deterministic + done, partials, run);
            pv_samples_out(stochastic + done, piece, run);
        }
    }
    pv_float_mode_set(mode);
    if (is_due(x))
        clock_delay(x->clock, 0);
    return w + 6;
}

static void detanalysis_dsp(t_detanalysis *x, t_signal **signals) {
    if (x->table_only)
        return;
    detanalysis_set_rate(x, pv_signal_rate(signals[0]), signals[0]->s_n);
    if (!detanalysis_fit_live(x)) {
        x->npts = x->live.stream.size;
        pd_error(x, DETANALYSIS ": " DETANALYSIS_NO_MEMORY "; npts stays %d", x->npts);
    }
    dsp_add(detanalysis_perform, 5, x, signals[0]->s_vec, x->splits ? signals[1]->s_vec : NULL,
            x->splits ? signals[2]->s_vec : NULL, (t_int)signals[0]->s_n);
}

static void detanalysis_clear(t_detanalysis *x) {
    x->last_array = NULL;
    if (x->table_only)
        return;
    pv_stream_clear(&x->live.stream);
    pv_listener_clear_peaks(x->live.listener);
    pv_listener_clear_tracks(x->live.listener);
    if (x->splits)
        pv_splitter_clear(x->live.splitter);
}

static void detanalysis_print(t_detanalysis *x) {
    pv_settings_print(detanalysis_settings(x), x);
    if (x->frequency_array)
        post("  arrays %s %s", x->frequency_array->s_name, x->amplitude_array->s_name);
}

static void post_delay(const t_detanalysis *x, int samples, const char *of_what) {
    post(DETANALYSIS ": latency %g ms, %d samples, %s", 1000.0 * samples / x->settings.rate,
         samples, of_what);
}

static void detanalysis_latency(t_detanalysis *x) {
    if (x->splits)
        post_delay(x, pv_splitter_latency(x->npts), "for split");
    if (x->outlet_count > 0)
        post_delay(x, x->npts / 2 + pv_analysis_lookahead(&x->settings, x->npts),
                   "from the middle of a frame to its messages");
    if (x->wants & PV_WANTS_PITCH)
        post_delay(x,
                   (int)(PV_MELODY_DELAY * x->npts) + pv_analysis_lookahead(&x->settings, x->npts),
                   "for pitch, except in the bass");
}

static void detanalysis_anything(t_detanalysis *x, t_symbol *selector, int argc, t_atom *argv) {
    pv_settings_message(detanalysis_settings(x), x, selector->s_name, argc, argv);
}

static void detanalysis_free(t_detanalysis *x) {
    pv_sender_close(&x->sender);
    clock_free(x->clock);
    pv_arena_release(&x->live.arena);
    pv_arena_release(&x->table.arena);
    pv_arena_release(&x->retired);
}

static void *detanalysis_new(t_symbol *name, int argc, t_atom *argv) {
    (void)name;
    t_detanalysis *x = (t_detanalysis *)pd_new(detanalysis_class);
    x->sender.owner = &x->object;
    x->clock = clock_new(x, (t_method)detanalysis_tick);
    x->settings = pv_analysis_defaults();
    if (detanalysis_read_arguments(x, argc, argv)) {
        detanalysis_set_rate(x, pv_host_rate(), 1);
        if (x->table_only ? detanalysis_fit_table(x, x->npts) : detanalysis_fit_live(x))
            return x;
        pd_error(NULL, DETANALYSIS ": " DETANALYSIS_NO_MEMORY);
    }
    pd_free(&x->object.ob_pd);
    return NULL;
}

PV_EXPORT void detanalysis_tilde_setup(void);

void detanalysis_tilde_setup(void) {
    t_class *class = detanalysis_class =
        class_new(gensym(DETANALYSIS), (t_newmethod)(t_method)detanalysis_new,
                  (t_method)detanalysis_free, sizeof(t_detanalysis), CLASS_DEFAULT, A_GIMME, 0);
    class_domainsignalin(class, offsetof(t_detanalysis, scalar));
    class_addmethod(class, (t_method)detanalysis_dsp, gensym("dsp"), A_CANT, 0);
    class_addmethod(class, (t_method)detanalysis_arrays, gensym("arrays"), A_GIMME, 0);
    class_addmethod(class, (t_method)detanalysis_clear, gensym("clear"), 0);
    class_addmethod(class, (t_method)detanalysis_print, gensym("print"), 0);
    class_addmethod(class, (t_method)detanalysis_latency, gensym("latency"), 0);
    class_addlist(class, detanalysis_list);
    class_addanything(class, detanalysis_anything);
}
