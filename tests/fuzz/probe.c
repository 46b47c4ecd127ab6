// [weather~ seed]: a signal that keeps changing its kind. [finite~]: ends Pd on NaN or infinity,
// in a signal or in a message.
#include "probe.h"

#include "dsp/numbers.h"
#include "pd/multichannel.h"

#include <float.h>

probe_counts probe_seen;

typedef enum { TONE, BUZZ, NOISE, HITS, SILENCE, DENORMALS, LOUDEST, POISON, KINDS } kind;

typedef struct {
    t_object object;
    uint32_t state;
    kind now;
    int age, length;
    float step;
} probe;

static t_class *weather_class, *finite_class;

static float uniform(probe *x) {
    x->state = x->state * 1664525u + 1013904223u;
    return (float)(x->state >> 8) / (1 << 24);
}

static float next_sample(probe *x) {
    static const float poisons[] = {NAN, INFINITY, -INFINITY, 1e38f, -FLT_MAX, 0.5f};
    if (++x->age >= x->length) {
        x->now = (kind)(uniform(x) * KINDS);
        x->age = 0;
        x->length = (int)(uniform(x) * 8000);
        x->step = powf(uniform(x), 4) / 2;
    }
    const float noise = 2 * uniform(x) - 1, phase = fmodf((float)x->age * x->step, 1);
    switch (x->now) {
    case TONE:
        return sinf((float)PV_TAU * phase);
    case BUZZ:
        return phase - 0.5f;
    case NOISE:
        return noise * x->step;
    case HITS:
        return noise * expf(-(float)(x->age % 3000) / 30);
    case DENORMALS:
        return noise * FLT_MIN;
    case LOUDEST:
        return phase < 0.5f ? PV_LOUDEST : -PV_LOUDEST;
    case POISON:
        return poisons[x->state % PV_COUNT(poisons)];
    default:
        return 0;
    }
}

// NOLINTBEGIN(performance-no-int-to-ptr): how Pd hands arguments to a DSP routine
static t_int *weather_perform(t_int *w) {
    for (int i = 0; i < w[3]; i++)
        ((t_sample *)w[2])[i] = next_sample((probe *)w[1]);
    return w + 4;
}

static t_int *finite_perform(t_int *w) {
    bool loud = false;
    for (int i = 0; i < w[2]; i++) {
        const t_sample sample = ((t_sample *)w[1])[i];
        if (!isfinite(sample))
            watch_fail("a signal is not finite");
        loud |= fabs(sample) > 1e-3;
    }
    probe_seen.blocks++;
    probe_seen.loud_blocks += loud;
    return w + 3;
}
// NOLINTEND(performance-no-int-to-ptr)

static void weather_dsp(probe *x, t_signal **signals) {
    dsp_add(weather_perform, 3, x, signals[0]->s_vec, (t_int)signals[0]->s_n);
}

static void finite_dsp(probe *x, t_signal **signals) {
    (void)x;
    dsp_add(finite_perform, 2, signals[0]->s_vec, (t_int)signals[0]->s_n);
}

static void finite_message(probe *x, t_symbol *selector, int argc, t_atom *argv) {
    (void)x, (void)selector;
    watch_forbid_in_dsp("a DSP routine sent a message");
    for (int i = 0; i < argc; i++)
        if (argv[i].a_type == A_FLOAT && !isfinite(argv[i].a_w.w_float))
            watch_fail("a number in a message is not finite");
    probe_seen.replies++;
    driver_react();
}

static void finite_number(probe *x, t_floatarg number) {
    t_atom atom;
    SETFLOAT(&atom, number);
    finite_message(x, NULL, 1, &atom);
}

static void *weather_new(t_floatarg seed) {
    probe *x = (probe *)pd_new(weather_class);
    x->state = (uint32_t)seed;
    outlet_new(&x->object, gensym("signal"));
    return x;
}

// Signals go in at the right, so that numbers at the left are messages.
static void *finite_new(void) {
    probe *x = (probe *)pd_new(finite_class);
    signalinlet_new(&x->object, 0);
    return x;
}

PV_EXPORT void probe_setup(void);

void probe_setup(void) {
    weather_class = class_new(gensym("weather~"), (t_newmethod)(t_method)weather_new, NULL,
                              sizeof(probe), CLASS_NOINLET, A_DEFFLOAT, 0);
    class_addmethod(weather_class, (t_method)weather_dsp, gensym("dsp"), A_CANT, 0);
    // Of a multichannel signal, the first channel is checked.
    finite_class =
        class_new(gensym("finite~"), finite_new, NULL, sizeof(probe), PV_CLASS_MULTICHANNEL, 0);
    class_addmethod(finite_class, (t_method)finite_dsp, gensym("dsp"), A_CANT, 0);
    class_addfloat(finite_class, finite_number);
    class_addanything(finite_class, finite_message);
    watch_setup();
    driver_setup();
}
