#include "looper/reel.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#include <stdlib.h>

enum { FREED_AT_ONCE = 16 };

typedef struct pv_reel_page {
    struct pv_reel_page *next; // while it is spare
    int users;
    float samples[]; // a channel after another
} page;

static void put_back(pv_stock *stock, page *spare) {
    spare->next = stock->spare;
    stock->spare = spare;
    stock->count++;
}

static page *take(pv_stock *stock) {
    page *taken = stock->spare;
    stock->ran_out |= !taken;
    if (!taken)
        return NULL;
    stock->spare = taken->next;
    stock->count--;
    taken->users = 1;
    return taken;
}

static void let_go(pv_stock *stock, page **slot) {
    if (*slot && --(*slot)->users == 0)
        put_back(stock, *slot);
    *slot = NULL;
}

bool pv_stock_adjust(pv_stock *stock, int count) {
    for (int i = 0; i < FREED_AT_ONCE && stock->count > count; i++)
        free(take(stock));
    while (stock->count < count) {
        page *fresh = malloc(sizeof(page) + sizeof(float) * PV_REEL_PAGE * (size_t)stock->channels);
        if (!fresh)
            return false;
        put_back(stock, fresh);
    }
    return true;
}

void pv_stock_free(pv_stock *stock) {
    while (stock->spare)
        free(take(stock));
}

static page **slot_of(const pv_reel *reel, int64_t frame) {
    return reel->pages + frame / PV_REEL_PAGE % reel->room;
}

static int64_t page_start(int64_t frame) {
    return frame - frame % PV_REEL_PAGE;
}

static int run_from(int64_t frame, int most) {
    return pv_min(most, PV_REEL_PAGE - (int)(frame % PV_REEL_PAGE));
}

bool pv_reel_create(pv_reel *reel, pv_stock *stock, int64_t start, int64_t end, int64_t length) {
    const int room = (int)(length / PV_REEL_PAGE) + 2; // either end may lie within a page
    page **pages = (page **)calloc((size_t)room, sizeof(page *));
    *reel = pages ? (pv_reel){stock, pages, room, start, end} : (pv_reel){0};
    return pages != NULL;
}

bool pv_reel_share(pv_reel *reel, const pv_reel *from, int64_t start, int64_t end, int64_t length) {
    if (!pv_reel_create(reel, from->stock, start, end, length))
        return false;
    for (int64_t at = page_start(start); at < end && at < from->end; at += PV_REEL_PAGE) {
        page *shared = at >= page_start(from->start) ? *slot_of(from, at) : NULL;
        if (shared)
            shared->users++;
        *slot_of(reel, at) = shared;
    }
    return true;
}

bool pv_reel_share_all(pv_reel *reel, const pv_reel *from) {
    return pv_reel_share(reel, from, from->start, from->end, from->end - from->start);
}

void pv_reel_destroy(pv_reel *reel) {
    for (int i = 0; i < reel->room; i++)
        let_go(reel->stock, reel->pages + i);
    free((void *)reel->pages);
    *reel = (pv_reel){0};
}

void pv_reel_read(const pv_reel *reel, int channel, int64_t first, int count, float *samples) {
    const int start = (int)pv_clamp((double)(reel->start - first), 0, count);
    const int end = (int)pv_clamp((double)(reel->end - first), start, count);
    pv_zero(samples, count);
    for (int at = start, run; at < end; at += run) {
        const page *from = *slot_of(reel, first + at);
        run = run_from(first + at, end - at);
        if (from)
            pv_copy(samples + at,
                    from->samples + channel * PV_REEL_PAGE + (first + at) % PV_REEL_PAGE, run);
    }
}

static void read_from_start(void *owner, int channel, int64_t first, int count, float *samples) {
    const pv_reel *reel = owner;
    pv_reel_read(reel, channel, reel->start + first, count, samples);
}

static int64_t length_of(void *owner) {
    const pv_reel *reel = owner;
    return reel->end - reel->start;
}

pv_source pv_reel_source(pv_reel *reel) {
    return (pv_source){read_from_start, length_of, reel};
}

// Silent, if `original` is NULL.
static page *copy_of(pv_stock *stock, const page *original) {
    page *copy = take(stock);
    if (copy && original)
        pv_copy(copy->samples, original->samples, stock->channels * PV_REEL_PAGE);
    else if (copy)
        pv_zero(copy->samples, stock->channels * PV_REEL_PAGE);
    return copy;
}

float *pv_reel_frame(pv_reel *reel, int64_t frame) {
    if (frame < reel->start || frame >= reel->end)
        return NULL;
    page **slot = slot_of(reel, frame);
    if (!*slot || (*slot)->users > 1) {
        page *own = copy_of(reel->stock, *slot);
        if (!own)
            return NULL;
        let_go(reel->stock, slot);
        *slot = own;
    }
    return (*slot)->samples + frame % PV_REEL_PAGE;
}

void pv_reel_extend(pv_reel *reel, int64_t end) {
    for (int64_t at = page_start(reel->end + PV_REEL_PAGE - 1); at < end; at += PV_REEL_PAGE) {
        const int64_t oldest = at - (int64_t)(reel->room - 1) * PV_REEL_PAGE;
        let_go(reel->stock, slot_of(reel, at));
        *slot_of(reel, at) = copy_of(reel->stock, NULL);
        reel->start = oldest > reel->start ? oldest : reel->start;
    }
    reel->end = end > reel->end ? end : reel->end;
}

void pv_reel_record(pv_reel *reel, int channel, int64_t first, int count, const float *samples) {
    for (int at = 0, run; at < count; at += run) {
        page *to = *slot_of(reel, first + at);
        run = run_from(first + at, count - at);
        if (to)
            pv_copy_sane(to->samples + channel * PV_REEL_PAGE + (first + at) % PV_REEL_PAGE,
                         samples + at, run);
    }
}
