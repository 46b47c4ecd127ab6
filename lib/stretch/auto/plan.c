#include "stretch/auto/plan.h"

#include "dsp/numbers.h"

enum { USUAL_MAIN_SIZE = 2048 }; // 46 ms: the best single window on recordings

pv_plan pv_plan_for(const pv_shape *shape) {
    const int usual = pv_max(pv_size_for_rate(USUAL_MAIN_SIZE, shape->rate), PV_SMALLEST_WINDOW);
    int size = shape->size, doublings = 0;
    for (; size > usual && doublings < PV_MOST_DOUBLINGS; size /= 2)
        doublings++;
    const int hop = size / (2 * shape->overlap);
    return (pv_plan){
        .channels = shape->channels,
        .rate = shape->rate,
        .size = size,
        .bins = size / 2 + 1,
        .doublings = doublings,
        .live = shape->live,
        .hop = hop,
        .lead = shape->live ? size * 11 / 64 : size / 4, // live, the most that fits in 50 ms
        .shift = hop / 2,
    };
}
