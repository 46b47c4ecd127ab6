#include "pd/host.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

double pv_signal_rate(const t_signal *signal) {
    return pv_clamp(signal->s_sr, PV_LOWEST_RATE, PV_HIGHEST_RATE);
}

double pv_host_rate(void) {
    return sys_getsr() > 0 ? pv_clamp(sys_getsr(), PV_LOWEST_RATE, PV_HIGHEST_RATE)
                           : PV_REFERENCE_RATE;
}

void pv_samples_in(float *to, const t_sample *from, int count) {
    for (int i = 0; i < count; i++)
        to[i] = (float)from[i];
}

void pv_samples_out(t_sample *to, const float *from, int count) {
    for (int i = 0; i < count; i++)
        to[i] = from[i];
}

// How Pd chains the receivers of one name. pd_findbyclass would walk it for us, but it prints
// whenever two arrays share the name, and a DSP routine must not.
typedef struct receiver {
    t_pd *who;
    struct receiver *next;
} receiver;
typedef struct {
    t_pd class;
    receiver *first;
} receiver_list;

static t_garray *array_among(t_pd *bound) {
    if (*bound == garray_class)
        return (t_garray *)bound;
    t_garray *oldest = NULL; // the one Pd's own objects settle on
    if (!strcmp(class_getname(*bound), "bindlist"))
        for (const receiver *each = ((receiver_list *)bound)->first; each; each = each->next)
            if (each->who && *each->who == garray_class)
                oldest = (t_garray *)each->who;
    return oldest;
}

pv_array pv_array_find(t_symbol *name) {
    pv_array found = {.array = name && name->s_thing ? array_among(name->s_thing) : NULL};
    if (found.array && !garray_getfloatwords(found.array, &found.length, &found.words))
        return (pv_array){0};
    return found;
}

PV_LOCAL_KERNEL(read_words, (float *to, const t_word *from, int count), (to, from, count)) {
    const t_float *values = &from->w_float;
    const long stride = sizeof(t_word) / sizeof(t_float);
#pragma omp simd
    for (long i = 0; i < count; i++)
        to[i] = pv_sane((float)values[i * stride]);
}

void pv_array_read(pv_array array, int64_t first, int count, float *samples) {
    const int start = (int)pv_clamp((double)-first, 0, count);
    const int end = (int)pv_clamp((double)(array.length - first), start, count);
    pv_zero(samples, start);
    if (end > start)
        read_words(samples + start, array.words + (first + start), end - start);
    pv_zero(samples + end, count - end);
}
