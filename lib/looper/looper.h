// A looper's memory: the latest input, and the loops that are cut from it and overdubbed. A
// stretcher, the player, plays the layer that is heard. The input itself never reaches it.
//
// Only pv_looper_listen is for a DSP routine. Those that return a bool fail when memory is short.
#ifndef PV_LOOPER_H
#define PV_LOOPER_H

#include "looper/overdub.h"

typedef struct pv_looper pv_looper;

// Of the player's settings, these take its channels, rates, buffer and formants.
pv_looper *pv_looper_create(const pv_stretch_settings *settings);
bool pv_looper_configure(pv_looper *looper, const pv_stretch_settings *settings);
void pv_looper_destroy(pv_looper *looper);

// Have the player fade out, or splice, before changing which of them is heard.
pv_layers *pv_looper_layers(pv_looper *looper);
pv_stock *pv_looper_stock(pv_looper *looper);

// Makes a reel of `length` samples of input, which end `later` samples after those so far.
bool pv_looper_cut(pv_looper *looper, pv_reel *reel, int64_t length, int later);
// Forgets the input and the layers.
void pv_looper_clear(pv_looper *looper);

// Makes a new layer over the one that is heard, and returns its id; or 0.
int pv_looper_add_layer(pv_looper *looper);
// Whether the player moves at a speed at which the input can be added.
bool pv_looper_can_overdub(const pv_looper *looper, const pv_stretcher *player);
// Whether an overdub is still changing that layer.
bool pv_looper_is_writing(const pv_looper *looper, int layer);

// Call before the player makes the same `count` samples, which are at most pv_looper_room.
void pv_looper_listen(pv_looper *looper, pv_stretcher *player, pv_punch punch,
                      const float *const *inputs, int count);
int pv_looper_room(const pv_looper *looper);

// Listening takes pages from the stock. Between blocks of that length, call the second whenever the
// first says so. It also fails if the stock has run out since.
bool pv_looper_needs_restocking(const pv_looper *looper, int block);
bool pv_looper_restock(pv_looper *looper, int block);

#endif
