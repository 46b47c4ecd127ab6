// Which pages a playhead is going to need. It says where it is, and the worker makes a list of
// that.
#ifndef PV_WISHES_H
#define PV_WISHES_H

#include "file/pages.h"
#include "stretch/stretcher.h"

// All are pages but the heading, which is 1 or -1.
typedef enum {
    PV_HERE,
    PV_REACH, // so many on either side are needed to play
    PV_HEADING,
    PV_OTHER_END, // of a loop, if playing is about to wrap; or -1
    PV_LOOP_START,
    PV_LOOP_END,
    PV_RANGE_START,
    PV_RANGE_END,
    PV_MISSED, // the last that was read and not there; or -1
    PV_WISHES
} pv_wish;

// With `more` samples of reach than playing needs. It leaves out PV_MISSED.
void pv_wishes_of(const pv_outlook *outlook, double more, int wishes[PV_WISHES]);

// Lists pages from 0 to `last`, the most urgent first, and returns how many: fewer than PV_SLOTS.
int pv_wishes_list(const int wishes[PV_WISHES], int last, int *pages);
// Only those that playing cannot do without.
int pv_wishes_list_urgent(const int wishes[PV_WISHES], int last, int *pages);

#endif
