// [transient~]: finds attacks and names the instrument. It stands in for bonk~.
#include "dsp/denormals.h"
#include "dsp/numbers.h"
#include "pd/transient/object.h"

static t_class *transient_class;

static t_int *perform(t_int *w) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): how Pd hands arguments to a DSP routine
    pv_transient *x = (pv_transient *)w[1];
    const int size = (int)w[2];
    const pv_hit_options *options = pv_transient_options(x);
    const pv_float_mode mode = pv_flush_denormals();
    float pieces[PV_MOST_ONSET_CHANNELS][PV_HIT_PIECE], clicks[PV_HIT_PIECE], curve[PV_HIT_PIECE];
    const float *channels[PV_MOST_ONSET_CHANNELS];
    for (int done = 0; done < size; done += PV_HIT_PIECE) {
        const int count = pv_min(size - done, PV_HIT_PIECE);
        for (int channel = 0; channel < x->setup.channels; channel++) {
            pv_samples_in(pieces[channel], x->inputs[channel] + done, count);
            channels[channel] = pieces[channel];
        }
        pv_hit_detector_feed(x->hit_detector, options, channels, count, x->clicks ? clicks : NULL,
                             x->curves ? curve : NULL);
        if (x->clicks)
            pv_samples_out(x->clicks + done, clicks, count);
        if (x->curves)
            pv_samples_out(x->curves + done, curve, count);
    }
    pv_float_mode_set(mode);
    if (pv_transient_has_news(x))
        clock_delay(x->report_clock, 0);
    return w + 3;
}

static void follow_rate(pv_transient *x, double rate) {
    const double old_rate = x->setup.rate;
    if (rate == old_rate)
        return;
    x->setup.rate = rate;
    const char *refusal = pv_transient_rebuild(x);
    if (refusal) {
        x->setup.rate = old_rate;
        pd_error(x, PV_TRANSIENT_NAME ": still set up for %g Hz, not %g: %s", old_rate, rate,
                 refusal);
    }
}

static void dsp(pv_transient *x, t_signal **signals) {
    follow_rate(x, pv_signal_rate(signals[0]));
    for (int channel = 0; channel < x->setup.channels; channel++)
        x->inputs[channel] = signals[channel]->s_vec;
    x->clicks = x->click ? signals[x->setup.channels]->s_vec : NULL;
    x->curves = x->curve ? signals[x->setup.channels + x->click]->s_vec : NULL;
    dsp_add(perform, 2, x, (t_int)signals[0]->s_n);
}

static void clear(pv_transient *x) {
    pv_hit_detector_clear(x->hit_detector);
}

static void forget(pv_transient *x) {
    pv_templates_forget(&x->templates, 1);
}

static void latency(pv_transient *x) {
    const int samples = pv_hit_detector_latency(x->hit_detector);
    t_atom atoms[2];
    SETFLOAT(atoms, (t_float)(1000.0 * samples / x->setup.rate));
    SETFLOAT(atoms + 1, (t_float)samples);
    pv_transient_reply(x, "latency", 2, atoms);
}

static void setting(pv_transient *x, t_symbol *selector, int argc, t_atom *argv) {
    const char *name = selector->s_name;
    // In bonk~ these mean 0 when they come without a number.
    const bool off =
        !argc && (!strcmp(name, "spew") || !strcmp(name, "debug") || !strcmp(name, "useloudness"));
    t_atom zero;
    SETFLOAT(&zero, 0);
    pv_settings_message(&pv_transient_settings, x, name, off ? 1 : argc, off ? &zero : argv);
}

static void destroy(pv_transient *x) {
    pv_sender_close(&x->sender);
    clock_free(x->report_clock);
    clock_free(x->analysis.clock);
    pv_array_scan_release(&x->analysis);
    pv_arena_release(&x->hit_detector_arena);
    pv_arena_release(&x->template_arena);
}

static void *create(t_symbol *name, int argc, t_atom *argv) {
    pv_transient *x = (pv_transient *)pd_new(transient_class);
    (void)name;
    x->sender.owner = &x->object;
    x->canvas = canvas_getcurrent();
    x->report_clock = clock_new(x, (t_method)pv_transient_report);
    x->analysis.clock = clock_new(x, (t_method)pv_transient_analyze_slice);
    if (!pv_transient_configure(x, argc, argv)) {
        pd_free(&x->object.ob_pd);
        return NULL;
    }
    for (int channel = 0; channel < x->setup.channels; channel++) {
        if (channel)
            signalinlet_new(&x->object, 0);
        outlet_new(&x->object, gensym("list"));
    }
    outlet_new(&x->object, gensym("list"));
    outlet_new(&x->object, NULL);
    for (int i = 0; i < x->click + x->curve; i++)
        outlet_new(&x->object, gensym("signal"));
    return x;
}

PV_EXPORT void transient_tilde_setup(void);

void transient_tilde_setup(void) {
    t_class *c = transient_class =
        class_new(gensym(PV_TRANSIENT_NAME), (t_newmethod)(t_method)create, (t_method)destroy,
                  sizeof(pv_transient), CLASS_DEFAULT, A_GIMME, 0);
    class_domainsignalin(c, offsetof(pv_transient, scalar_input));
    class_addmethod(c, (t_method)dsp, gensym("dsp"), A_CANT, 0);
    class_addbang(c, pv_transient_poll);
    class_addmethod(c, (t_method)clear, gensym("clear"), 0);
    class_addmethod(c, (t_method)forget, gensym("forget"), 0);
    class_addmethod(c, (t_method)latency, gensym("latency"), 0);
    class_addmethod(c, (t_method)pv_transient_print, gensym("print"), A_DEFFLOAT, 0);
    class_addmethod(c, (t_method)pv_transient_read, gensym("read"), A_GIMME, 0);
    class_addmethod(c, (t_method)pv_transient_write, gensym("write"), A_GIMME, 0);
    class_addmethod(c, (t_method)pv_transient_analyze, gensym("analyze"), A_GIMME, 0);
    class_addanything(c, setting);
}
