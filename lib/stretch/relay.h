// A source that stands for whichever other one is in use. Copies of it stay good when that changes.
#ifndef PV_RELAY_H
#define PV_RELAY_H

#include "stretch/source.h"

typedef struct {
    pv_source (*choose)(void *owner);
    void *owner;
} pv_relay;

// The relay must not move while the source is in use.
pv_source pv_relay_source(pv_relay *relay);

#endif
