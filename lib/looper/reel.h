// Sound that is held in pages, which several reels may share. A page is copied only when it is
// written to, so making a loop of the input, or a layer over a loop, takes no time.
#ifndef PV_REEL_H
#define PV_REEL_H

#include "stretch/source.h"

#include <stdbool.h>

enum { PV_REEL_PAGE = 4096 }; // frames

// Spare pages, so that writing need not allocate. Set `channels`, and leave the rest zero.
typedef struct {
    int channels, count;
    struct pv_reel_page *spare;
    bool ran_out;
} pv_stock;

// Allocates up to that many, or frees a few of those beyond. False when memory is short.
bool pv_stock_adjust(pv_stock *stock, int count);
void pv_stock_free(pv_stock *stock);

// A zeroed struct is an empty reel.
typedef struct {
    pv_stock *stock;
    struct pv_reel_page **pages; // a ring; NULL stands for silence
    int room;
    int64_t start, end; // the numbers of its frames, which are never negative
} pv_reel;

// These three allocate, and return false when memory is short. The first makes silence with room
// for `length` frames. The second then shares what `from` holds of them, and the third all of
// `from`.
bool pv_reel_create(pv_reel *reel, pv_stock *stock, int64_t start, int64_t end, int64_t length);
bool pv_reel_share(pv_reel *reel, const pv_reel *from, int64_t start, int64_t end, int64_t length);
bool pv_reel_share_all(pv_reel *reel, const pv_reel *from);
void pv_reel_destroy(pv_reel *reel);

// Silence lies outside it.
void pv_reel_read(const pv_reel *reel, int channel, int64_t first, int count, float *samples);
// Its start is sample 0 of this. The reel must not move meanwhile.
pv_source pv_reel_source(pv_reel *reel);

// A frame's first channel, to be changed in this reel alone. The others follow at steps of
// PV_REEL_PAGE. NULL outside the reel, and if the stock has run out.
float *pv_reel_frame(pv_reel *reel, int64_t frame);

// For a reel that takes in a stream: moves its end on, and forgets what it has no room for.
void pv_reel_extend(pv_reel *reel, int64_t end);
// Fills frames that it was extended by, also for the reels that share them already.
void pv_reel_record(pv_reel *reel, int channel, int64_t first, int count, const float *samples);

#endif
