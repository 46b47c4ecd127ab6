#include "file/wishes.h"

#include "dsp/numbers.h"

// In pages. Those ahead last 9 s at 44.1 kHz, and so carry four times the speed over a stall of 2
// s.
enum { AHEAD = 24, BEHIND = 6, AROUND_ENDS = 4, MOST_REACH = 16, MOST_LISTED = PV_SLOTS - 4 };

static int page_at(double sample) {
    return (int)pv_clamp(sample / PV_PAGE, 0, INT32_MAX / 2);
}

void pv_wishes_of(const pv_outlook *outlook, double more, int wishes[PV_WISHES]) {
    const double reach = outlook->reach + more, here = outlook->position;
    const bool loops = outlook->loop_end > outlook->loop_start;
    wishes[PV_HERE] = page_at(here);
    wishes[PV_REACH] = pv_min(page_at(reach) + 1, MOST_REACH);
    wishes[PV_HEADING] = outlook->speed < 0 ? -1 : 1;
    wishes[PV_LOOP_START] = page_at(outlook->loop_start);
    wishes[PV_LOOP_END] = page_at(outlook->loop_end);
    wishes[PV_RANGE_START] = page_at(outlook->range_start);
    wishes[PV_RANGE_END] = page_at(outlook->range_end);
    const bool is_near_end =
        fabs(here - (outlook->speed < 0 ? outlook->loop_start : outlook->loop_end)) < reach;
    wishes[PV_OTHER_END] =
        loops && is_near_end ? wishes[outlook->speed < 0 ? PV_LOOP_END : PV_LOOP_START] : -1;
}

typedef struct {
    int *pages;
    int count, last;
} list;

static void add(list *to, int page) {
    for (int i = 0; i < to->count; i++)
        if (to->pages[i] == page)
            return;
    if (page >= 0 && page <= to->last && to->count < MOST_LISTED)
        to->pages[to->count++] = page;
}

// Upwards, which spares a decoder its seeks.
static void add_around(list *to, int page, int reach) {
    for (int i = -reach; page >= 0 && i <= reach; i++)
        add(to, page + i);
}

int pv_wishes_list_urgent(const int wishes[PV_WISHES], int last, int *pages) {
    list all = {pages, 0, last};
    add_around(&all, wishes[PV_HERE], wishes[PV_REACH]);
    add_around(&all, wishes[PV_OTHER_END], wishes[PV_REACH]);
    return all.count;
}

int pv_wishes_list(const int wishes[PV_WISHES], int last, int *pages) {
    const int here = wishes[PV_HERE], heading = wishes[PV_HEADING], reach = wishes[PV_REACH];
    list all = {pages, pv_wishes_list_urgent(wishes, last, pages), last};
    add(&all, wishes[PV_MISSED]);
    add(&all, here + heading * (reach + 1));
    add_around(&all, wishes[PV_LOOP_START], reach);
    add_around(&all, wishes[PV_LOOP_END], reach);
    for (int i = 1; i <= AHEAD; i++)
        add(&all, here + heading * i);
    add_around(&all, 0, AROUND_ENDS);
    add_around(&all, last, AROUND_ENDS);
    add_around(&all, here, BEHIND);
    for (int end = PV_LOOP_START; end <= PV_RANGE_END; end++)
        add_around(&all, wishes[end], AROUND_ENDS);
    return all.count;
}
