#include "looper/layers.h"

#include "dsp/numbers.h"

pv_layer *pv_layers_near(pv_layers *layers, int steps) {
    const int index = layers->heard + steps;
    return index >= 0 && index < layers->count ? layers->stack + index : NULL;
}

pv_layer *pv_layers_find(pv_layers *layers, int id) {
    for (int i = 0; i < layers->count; i++)
        if (layers->stack[i].id == id)
            return layers->stack + i;
    return NULL;
}

static void keep_oldest(pv_layers *layers, int count) {
    while (layers->count > count)
        pv_reel_destroy(&layers->stack[--layers->count].reel);
}

void pv_layers_push(pv_layers *layers, pv_reel reel, double rate, int origin) {
    keep_oldest(layers, layers->heard + 1);
    if (layers->count == PV_COUNT(layers->stack)) {
        pv_reel_destroy(&layers->stack->reel);
        memmove(layers->stack, layers->stack + 1, (size_t)--layers->count * sizeof(pv_layer));
    }
    const int id = ++layers->last_id;
    layers->heard = layers->count++;
    layers->stack[layers->heard] = (pv_layer){reel, rate, id, origin ? origin : id};
}

void pv_layers_clear(pv_layers *layers) {
    keep_oldest(layers, 0);
    layers->heard = 0;
}

// With no layers, the first place holds an empty reel.
static pv_source heard_source(void *owner) {
    pv_layers *layers = owner;
    return pv_reel_source(&layers->stack[layers->heard].reel);
}

pv_source pv_layers_source(pv_layers *layers) {
    layers->relay = (pv_relay){heard_source, layers};
    return pv_relay_source(&layers->relay);
}
