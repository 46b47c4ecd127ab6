#include "stretch/player/deck/next_attack.h"

#define JUST_PASSED_MS 2 // an attack this far behind the playhead is still to be had

void pv_next_attack_follow(pv_next_attack *next, const pv_frame *frame) {
    next->made -= frame->hop;
    next->planned -= frame->hop;
    const bool is_unheard = !frame->jumped && isfinite(next->made) && next->made > -frame->distance;
    if (!is_unheard)
        *next = PV_NO_NEXT_ATTACK;
    next->horizon = frame->next_lead;
    if (is_unheard || frame->attack == PV_NO_ATTACK || frame->attack_length)
        return;
    next->place = frame->attack;
    if (frame->attack - frame->centre < frame->next_lead)
        next->made = (double)(frame->attack - frame->centre);
    if (frame->speed > 0)
        next->planned = ((double)frame->attack - frame->nominal) / frame->speed;
}

pv_attack_timing pv_next_attack_timing(const pv_next_attack *next, const pv_playhead *playhead,
                                       double distance, double ratio) {
    const double rate = pv_playhead_rate(playhead),
                 ahead = (double)next->place - playhead->position;
    const bool will_come = next->place != PV_NO_ATTACK && rate > 0 &&
                           ahead > -JUST_PASSED_MS * playhead->source_per_ms;
    pv_attack_timing timing = {.made = (distance + next->made) / ratio,
                               .wanted = will_come ? ahead / rate : INFINITY};
    const double planned = (distance + next->planned) / ratio;
    const bool is_too_late =
        isfinite(timing.made) || timing.wanted < (distance + next->horizon) / ratio;
    if (is_too_late && timing.wanted != planned)
        timing.lapse = fabs(timing.wanted - planned);
    return timing;
}
