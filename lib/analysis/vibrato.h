// Takes the vibrato out of a pitch, without the lag of a filter. The centre stays put while the
// pitch swings within the depth that it has lately had, and is dragged along when it goes further.
#ifndef PV_VIBRATO_H
#define PV_VIBRATO_H

// Pitches are in semitones. A zeroed struct has heard nothing.
typedef struct {
    int heading;               // 1 or -1; 0 before the first pitch
    float turn, extreme;       // the last turning point, and the furthest pitch since
    float turn_ms, extreme_ms; // ago
    float swing;               // that led to that turning point; 0 if it was not a vibrato's
    float depth, centre;
    float gap_ms;
} pv_vibrato;

// Returns the centre, or PV_NO_PITCH for that. `ms` have passed since the last call.
float pv_vibrato_update(pv_vibrato *vibrato, float pitch, float ms);

#endif
