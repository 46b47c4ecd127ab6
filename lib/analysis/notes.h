// Turns a pitch and a level, frame by frame, into the starts of notes.
#ifndef PV_NOTES_H
#define PV_NOTES_H

#include <stdbool.h>

#define PV_NO_PITCH (-1500.0f) // what Pd's ftom makes of 0 Hz

typedef struct {
    float vibrato;   // semitones that a note may stray to either side
    float stable_ms; // that a pitch must hold to be a note
    float least_db;  // that a note must reach
    float growth_db; // a sudden rise by this much repeats the note
} pv_note_rules;

// A zeroed struct has heard nothing.
typedef struct {
    struct {
        float ms, low, high, loudest_db;
        double sum, weight; // of pitches, by power
        bool started, settled;
    } run; // the frames since the pitch last moved on
    float note, unpitched_ms, last_db, trough_db;
    bool sounding, past_attack;
} pv_notes;

// `pitch` is MIDI, or PV_NO_PITCH; `ms` is the time since the last frame. Returns the pitch of a
// note that is now sure to have begun, and otherwise PV_NO_PITCH.
float pv_notes_update(pv_notes *notes, float pitch, float level_db, float ms,
                      const pv_note_rules *rules);

#endif
