#include "stretch/timemap.h"

#include "stretch/settings.h"

#include <math.h>

// A hold creeps on by this much in all, a fraction of a sample, so that it too has a speed.
#define HOLD_MS 0.004

static const char *fault(const pv_map_point *points, int count) {
    if (count > PV_MOST_MAP_POINTS)
        return "takes at most 16384 pairs";
    pv_map_point last = {0, 0};
    for (int i = 0; i < count; last = points[i++]) {
        const double source = points[i].source - last.source,
                     output = points[i].output - last.output;
        if (!(source >= 0 && output >= 0) || isinf(source + output) || (i && output == 0))
            return "times start from 0 or more; source times may not fall, and output times must "
                   "rise";
        if (output > 0 && source > PV_FASTEST_SPEED * output * (1 + 1e-6))
            return "no part may be stretched by less than 0.01";
    }
    return NULL;
}

const char *pv_timemap_set(pv_timemap *map, const pv_map_point *points, int count) {
    const char *refusal = fault(points, count);
    if (refusal)
        return refusal;
    pv_timemap made = {.count = count && points[0].output > 0};
    made.points = PV_TAKE(&made.arena, pv_map_point, count + 1);
    if (!made.points)
        return "out of memory";
    for (int i = 0; i < count; i++, made.count++) {
        pv_map_point *point = made.points + made.count;
        *point = points[i];
        if (made.count && point->source <= point[-1].source)
            point->source = point[-1].source + HOLD_MS;
    }
    pv_timemap_clear(map);
    *map = made;
    return NULL;
}

void pv_timemap_clear(pv_timemap *map) {
    pv_arena_release(&map->arena);
    *map = (pv_timemap){0};
}

pv_map_span pv_timemap_span(const pv_timemap *map, double source_ms) {
    int next = 0;
    for (int end = map->count; next < end;) {
        const int middle = (next + end) / 2;
        if (map->points[middle].source > source_ms)
            end = middle;
        else
            next = middle + 1;
    }
    if (next == map->count)
        return (pv_map_span){0, INFINITY};
    const pv_map_point *to = map->points + next;
    return (pv_map_span){next ? (to->source - to[-1].source) / (to->output - to[-1].output) : 0,
                         to->source};
}
