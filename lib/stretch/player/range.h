// The range and its loop: what the playhead stays within, and the tape may read.
#ifndef PV_RANGE_H
#define PV_RANGE_H

#include "stretch/player/transport.h"

typedef struct {
    bool is_of_input;  // times count back from when it was set, and nothing outside it is kept
    bool always_loops; // and no playhead is ever outside the loop
} pv_range_rules;

typedef struct {
    // What it works, and does not own.
    const pv_stretch_settings *settings;
    pv_playhead *playhead;
    pv_deck *deck;
    pv_transport *transport;

    pv_range_rules rules;
    double origin; // of a range of input: the sample that its times count back from
    bool open_end; // it follows the source's length
    // What the tape may read. It is the range, but wider where playing began in mid-sound at an
    // open end, or has jumped out of the range.
    int64_t heard_start, heard_end;
    int64_t laps;     // since it was set
    double lap;       // pv_playhead_laps, when they were last counted; NaN after a jump
    unsigned edition; // changes whenever the laps are folded out of the playhead's position
} pv_range;

pv_range pv_range_create(pv_transport *transport, pv_range_rules rules);

// In ms, as for pv_stretcher_play or _replay. Puts the playhead at its start.
void pv_range_set(pv_range *range, double from, double to);
// Live: has no range again, and goes to now.
void pv_range_clear(pv_range *range);
// Follows the source's length and the settings, and tells the playhead and the tape.
void pv_range_update(pv_range *range);
// Before a tick: the same, now and then.
void pv_range_keep_up(pv_range *range);
// Crossfades to that time, and follows the settings from there.
void pv_range_jump(pv_range *range, double ms);

// Before a tick, once the playhead is in place: counts the laps.
void pv_range_follow_loop(pv_range *range);
// The playhead's next move is a jump, however many laps it spans.
void pv_range_skip_laps(pv_range *range);

// The speed that makes the loop, or else the range, last that long; 0 while there is neither.
double pv_range_speed_for(const pv_range *range, double duration_ms);
// Takes that speed, if the settings have a duration.
void pv_range_fit_duration(pv_range *range, double ramp_ms);

// What users are told of a position that the playhead has `unheard` samples before the tick's end.
double pv_range_ms(const pv_range *range, double position, int unheard);

#endif
