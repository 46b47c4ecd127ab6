// Pages of a file's sound, which one thread fills and another reads. The reader never waits or
// takes a lock: it only says which slot it is copying from, and the filler keeps off that one.
#ifndef PV_PAGES_H
#define PV_PAGES_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum { PV_PAGE = 16384, PV_SLOTS = 80 }; // frames; 5 MB a channel

// Pages are numbered from 0, in an int.
typedef struct {
    int channels;
    float *samples[PV_SLOTS];         // in each, a channel after another
    atomic_int held[PV_SLOTS];        // each slot's page plus 1, or 0
    atomic_int reading;               // a slot plus 1, or 0
    uint8_t hints[PV_SLOTS];          // the reader's: where a page was last found
    int64_t wanted_at[PV_SLOTS], now; // the filler's: when each slot was last wanted
} pv_pages;

// These are the filler's. The struct starts zeroed.
bool pv_pages_create(pv_pages *pages, int channels);
void pv_pages_destroy(pv_pages *pages);
// Returns the first of those pages that is lacking, or -1. The others are the last to be replaced.
int pv_pages_want(pv_pages *pages, const int *wanted, int count);
void pv_pages_put(pv_pages *pages, int page, const float *interleaved, int frames);

// And these the reader's. The second returns false if the page is not there.
bool pv_pages_has(pv_pages *pages, int page);
bool pv_pages_read(pv_pages *pages, int page, int channel, int first, int count, float *samples);

#endif
