#include "stretch/player/watch.h"

#define JUST_PASSED_MS 2 // an attack this far behind the playhead is still to be had

void pv_watch_frame(pv_watch *watch, const pv_frame *frame) {
    watch->made -= frame->hop;
    watch->planned -= frame->hop;
    const bool is_unheard =
        !frame->jumped && isfinite(watch->made) && watch->made > -frame->distance;
    if (!is_unheard)
        *watch = PV_WATCH_NOTHING;
    watch->horizon = frame->next_lead;
    if (is_unheard || frame->attack == PV_NO_ATTACK || frame->attack_length)
        return;
    watch->place = frame->attack;
    if (frame->attack - frame->centre < frame->next_lead)
        watch->made = (double)(frame->attack - frame->centre);
    if (frame->speed > 0)
        watch->planned = ((double)frame->attack - frame->nominal) / frame->speed;
}

pv_attack_timing pv_watch_timing(const pv_watch *watch, const pv_playhead *playhead,
                                 double distance, double ratio) {
    const double rate = pv_playhead_rate(playhead),
                 ahead = (double)watch->place - playhead->position;
    const bool will_come = watch->place != PV_NO_ATTACK && rate > 0 &&
                           ahead > -JUST_PASSED_MS * playhead->source_per_ms;
    pv_attack_timing timing = {.made = (distance + watch->made) / ratio,
                               .wanted = will_come ? ahead / rate : INFINITY};
    const double planned = (distance + watch->planned) / ratio;
    const bool is_too_late =
        isfinite(timing.made) || timing.wanted < (distance + watch->horizon) / ratio;
    if (is_too_late && timing.wanted != planned)
        timing.lapse = fabs(timing.wanted - planned);
    return timing;
}
