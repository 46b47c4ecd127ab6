#include "analysis/vibrato.h"

#include "analysis/notes.h"
#include "dsp/numbers.h"

// From one turning point to the next: a vibrato of 3.3 to 12 Hz, and a semitone deep or a bit more.
#define SHORTEST_MS 40.0f
#define LONGEST_MS 150.0f
#define WIDEST_SWING 2.4f
#define RETREAT 0.08f // semitones back from an extreme, and the pitch has turned
#define LEAP 1.3f     // more than a vibrato's swing, and the pitch has left the note
#define LONGEST_GAP_MS 60.0f

// The smaller of two swings counts, since the other may hold a step to the next note.
static void turn(pv_vibrato *v) {
    const float swing = fabsf(v->extreme - v->turn), ms = v->turn_ms - v->extreme_ms;
    const bool is_in_time = ms >= SHORTEST_MS && ms <= LONGEST_MS;
    const float smaller = pv_minf(swing, v->swing);
    v->depth = is_in_time && smaller <= WIDEST_SWING ? smaller / 2 : 0;
    v->centre = v->extreme - (float)v->heading * v->depth;
    v->swing = is_in_time ? swing : 0;
    v->turn = v->extreme;
    v->turn_ms = v->extreme_ms;
    v->heading = -v->heading;
}

float pv_vibrato_update(pv_vibrato *v, float pitch, float ms) {
    v->turn_ms += ms;
    v->extreme_ms += ms;
    if (pitch == PV_NO_PITCH) {
        v->gap_ms += ms;
        return PV_NO_PITCH;
    }
    if (!v->heading || v->gap_ms > LONGEST_GAP_MS)
        *v = (pv_vibrato){.heading = 1, .turn = pitch, .extreme = pitch};
    v->gap_ms = 0;
    const float onward = (float)v->heading * (pitch - v->extreme);
    if (onward < -RETREAT)
        turn(v);
    if (onward < -RETREAT || onward > 0) {
        v->extreme = pitch;
        v->extreme_ms = 0;
    }
    if (v->turn_ms > LONGEST_MS + SHORTEST_MS || fabsf(pitch - v->turn) > 2 * v->depth + LEAP)
        v->depth = 0;
    return v->centre = pv_clampf(v->centre, pitch - v->depth, pitch + v->depth);
}
