// The loop as it was after each recording and each overdub, for undo and redo.
#ifndef PV_LAYERS_H
#define PV_LAYERS_H

#include "looper/reel.h"
#include "stretch/relay.h"

enum { PV_MOST_UNDONE = 16 };

typedef struct {
    pv_reel reel; // the whole loop, with all the layers beneath
    double rate;
    int id;     // rises from 1
    int origin; // the id of the recording that it lies over
} pv_layer;

// A zeroed struct has none.
typedef struct {
    pv_layer stack[PV_MOST_UNDONE + 1]; // the oldest first
    int count, heard;
    int last_id;
    pv_relay relay;
} pv_layers;

// The one that is heard, or so many after or before it. NULL if there is none.
pv_layer *pv_layers_near(pv_layers *layers, int steps);
pv_layer *pv_layers_find(pv_layers *layers, int id);

// Takes the reel over, as the layer that is heard. What was undone is forgotten, and so is the
// oldest if there is no room. An `origin` of 0 makes it a recording.
void pv_layers_push(pv_layers *layers, pv_reel reel, double rate, int origin);
void pv_layers_clear(pv_layers *layers);

// The layer that is heard.
pv_source pv_layers_source(pv_layers *layers);

#endif
