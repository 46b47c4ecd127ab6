#include "pd/array.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

static pv_array contents(t_garray *array) {
    pv_array found = {.array = array};
    return array && garray_getfloatwords(array, &found.length, &found.words) ? found
                                                                             : (pv_array){0};
}

pv_array pv_array_find(t_symbol *name) {
    return contents(name ? (t_garray *)pd_findbyclass(name, garray_class) : NULL);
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

// False if the name stands for something else, behind which there may be an array.
static bool link_directly(pv_array_link *link) {
    t_pd *bound = link->name ? link->name->s_thing : NULL;
    if (bound && *bound != garray_class)
        return false;
    *link = (pv_array_link){link->name, bound, (t_garray *)bound, .shared = false};
    return true;
}

void pv_array_link_renew(pv_array_link *link) {
    if (link_directly(link))
        return;
    *link = (pv_array_link){link->name, link->name->s_thing, pv_array_find(link->name).array,
                            .shared = true};
    if (link->array)
        garray_usedindsp(link->array);
}

bool pv_array_link_follow(pv_array_link *link) {
    if (link_directly(link) || (link->shared && link->bound == link->name->s_thing))
        return true;
    // An array that had its name to itself has been joined; one that shared it may have left.
    if (link->shared)
        link->array = NULL;
    return false;
}

pv_array pv_array_link_open(const pv_array_link *link) {
    return contents(link->array);
}
