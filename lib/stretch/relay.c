#include "stretch/relay.h"

static void read_chosen(void *owner, int channel, int64_t first, int count, float *samples) {
    const pv_relay *relay = owner;
    const pv_source source = relay->choose(relay->owner);
    source.read(source.owner, channel, first, count, samples);
}

static int64_t length_of_chosen(void *owner) {
    const pv_relay *relay = owner;
    const pv_source source = relay->choose(relay->owner);
    return source.length(source.owner);
}

pv_source pv_relay_source(pv_relay *relay) {
    return (pv_source){read_chosen, length_of_chosen, relay};
}
