// Marks the pulses of a voice on the tape, one period after another.
#ifndef PV_PITCH_MARKS_H
#define PV_PITCH_MARKS_H

#include "stretch/psola/periodicity.h"

typedef struct {
    double place;
    double period; // that leads up to it; 0 where the sound has none
    double nudge;  // by this much, `place` was moved along the waveform to sit on its pulse
} pv_mark;

typedef struct {
    pv_periodicity periodicity;
    pv_mark last;
    double searched; // where on the tape `rough` was found
    double rough;    // the period there
    double astray;   // how far the marks still have to move
    int search_step, least_span;
    float *early, *late, *scratch;
} pv_pitch_marks;

pv_pitch_marks pv_pitch_marks_create(pv_arena *arena, double rate);
void pv_pitch_marks_restart(pv_pitch_marks *marks);

// The mark that is nearest to `place`, but not past `latest` if that can be helped. Where there is
// no period it is `place` itself.
pv_mark pv_pitch_marks_near(pv_pitch_marks *marks, pv_reading reading, double place, double latest);

#endif
