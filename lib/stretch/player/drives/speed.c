// Arrays that play when told to, at the speed or along the time map. The playhead does that
// unaided.
#include "stretch/player/drives/drive.h"

static void *create(pv_arena *arena, pv_parts parts) {
    (void)arena;
    parts.playhead->has_range = true;
    return parts.range;
}

static void play(void *range, double from, double to) {
    pv_range_set(range, from, to);
}

static void jump(void *range, double ms) {
    pv_range_jump(range, ms);
}

const pv_drive pv_drive_speed = {.create = create, .play = play, .jump = jump};
