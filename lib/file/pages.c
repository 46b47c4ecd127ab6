#include "file/pages.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#include <stdlib.h>

// A piece for each slot. After one large piece has been freed, glibc copies arrays of that size as
// they grow, which would hold Pd up.
bool pv_pages_create(pv_pages *pages, int channels) {
    pages->channels = channels;
    for (int slot = 0; slot < PV_SLOTS; slot++)
        if (!(pages->samples[slot] = malloc((size_t)channels * PV_PAGE * sizeof(float))))
            return false;
    return true;
}

void pv_pages_destroy(pv_pages *pages) {
    for (int slot = 0; slot < PV_SLOTS; slot++)
        free(pages->samples[slot]);
}

static float *samples_of(const pv_pages *pages, int slot, int channel) {
    return pages->samples[slot] + (size_t)channel * PV_PAGE;
}

static int slot_of(const pv_pages *pages, int page) {
    for (int slot = 0; slot < PV_SLOTS; slot++)
        if (pages->held[slot] == page + 1)
            return slot;
    return -1;
}

int pv_pages_want(pv_pages *pages, const int *wanted, int count) {
    int lacking = -1;
    pages->now++;
    for (int i = count - 1; i >= 0; i--) {
        const int slot = slot_of(pages, wanted[i]);
        if (slot < 0)
            lacking = wanted[i];
        else
            pages->wanted_at[slot] = pages->now;
    }
    return lacking;
}

// The slot is emptied before the reader is looked for, and the reader says where it is before it
// looks at the slot. So at least one of them sees the other.
static int free_a_slot(pv_pages *pages) {
    for (;;) {
        int oldest = 0;
        for (int slot = 1; slot < PV_SLOTS; slot++)
            oldest = pages->wanted_at[slot] < pages->wanted_at[oldest] ? slot : oldest;
        pages->wanted_at[oldest] = ++pages->now;
        pages->held[oldest] = 0;
        if (pages->reading != oldest + 1)
            return oldest;
    }
}

void pv_pages_put(pv_pages *pages, int page, const float *interleaved, int frames) {
    const int slot = free_a_slot(pages);
    for (int c = 0; c < pages->channels; c++) {
        float *samples = samples_of(pages, slot, c);
        for (int i = 0; i < frames; i++)
            samples[i] = pv_sane(interleaved[i * pages->channels + c]);
    }
    pages->held[slot] = page + 1;
}

static int find(pv_pages *pages, int page) {
    uint8_t *hint = pages->hints + page % PV_SLOTS;
    const int slot = pages->held[*hint] == page + 1 ? *hint : slot_of(pages, page);
    *hint = (uint8_t)pv_max(slot, 0);
    return slot;
}

bool pv_pages_has(pv_pages *pages, int page) {
    return find(pages, page) >= 0;
}

bool pv_pages_read(pv_pages *pages, int page, int channel, int first, int count, float *samples) {
    const int slot = find(pages, page);
    if (slot < 0)
        return false;
    pages->reading = slot + 1;
    const bool is_there = pages->held[slot] == page + 1;
    if (is_there)
        pv_copy(samples, samples_of(pages, slot, channel) + first, count);
    atomic_store_explicit(&pages->reading, 0, memory_order_release);
    return is_there;
}
