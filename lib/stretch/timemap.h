// A time map, held as the speed that each stretch of the source is played at. So it holds wherever
// playing starts, and in every lap of a loop.
#ifndef PV_TIMEMAP_H
#define PV_TIMEMAP_H

#include "dsp/arena.h"

typedef struct {
    double source, output; // ms
} pv_map_point;

// A zeroed struct is the empty map.
typedef struct {
    pv_arena arena;
    pv_map_point *points;
    int count;
} pv_timemap;

// Returns NULL, or the reason for leaving the map as it was. Unless the first point is at output
// time 0, the map starts from (0, 0).
const char *pv_timemap_set(pv_timemap *map, const pv_map_point *points, int count);
void pv_timemap_clear(pv_timemap *map);

typedef struct {
    double speed; // 0 outside the map
    double end;   // source ms at which that changes
} pv_map_span;

pv_map_span pv_timemap_span(const pv_timemap *map, double source_ms);

#endif
