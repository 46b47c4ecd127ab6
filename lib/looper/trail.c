#include "looper/trail.h"

#include "dsp/numbers.h"

#define GRAIN 0x1p-28 // of speeds: coarser than the rounding of positions, so that 1 is exactly 1

pv_trail pv_trail_create(pv_arena *arena, double rate, int64_t time) {
    const int room = (int)(PV_TRAIL_SECONDS * rate / PV_MARK_EVERY);
    return (pv_trail){PV_TAKE(arena, pv_mark, room), room, (time - 1) / PV_MARK_EVERY};
}

// A move that the speeds at its two ends cannot account for is a jump.
static double speed_between(const pv_mark *from, const pv_mark *to) {
    const double lap = (double)(from->lap_end - from->lap_start), slack = 1.0 / PV_MARK_EVERY;
    double distance = to->position - from->position;
    if (lap > 0)
        distance += lap * round((from->speed * PV_MARK_EVERY - distance) / lap);
    const double speed = GRAIN * round(distance / PV_MARK_EVERY / GRAIN);
    const double ramp = fabs(to->speed - from->speed) + slack;
    return from->speed * to->speed > 0 && fabs(speed - from->speed) <= 2 * ramp ? speed : 0;
}

void pv_trail_mark(pv_trail *trail, const pv_stretcher *player, pv_punch punch) {
    const pv_outlook outlook = pv_stretcher_outlook(player);
    const bool moves = pv_stretcher_is_playing(player) && !pv_stretcher_is_paused(player);
    pv_mark *last = pv_trail_at(trail, trail->newest), *mark = pv_trail_at(trail, ++trail->newest);
    *mark = (pv_mark){.punch = punch,
                      .semitones = (float)outlook.transpose,
                      .position = outlook.heard,
                      .speed = moves ? outlook.speed : 0,
                      .lap_start = (int64_t)(outlook.loop_start + outlook.loop_fade),
                      .lap_end = (int64_t)outlook.loop_end};
    last->speed = speed_between(last, mark);
}
