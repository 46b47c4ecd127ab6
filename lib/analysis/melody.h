// Follows the pitch of one voice or instrument from frame to frame, and says when it has none.
// Each pitch is judged in the shortest of three windows that holds enough of its periods.
#ifndef PV_MELODY_H
#define PV_MELODY_H

#include "analysis/pitch.h"

#include <stdbool.h>

enum { PV_MELODY_FRAMES = 4 }; // the length of the longest window

#define PV_MELODY_DELAY 0.3 // frames, from the moment that a pitch belongs to until the frame's end

typedef struct {
    pv_pitch_rules pitch; // but for `lowest`
    float hertz_per_bin;
    float minfreq, maxfreq; // of the spectrum that is heard, in Hz
    float quality;          // the least that a pitch needs
} pv_melody_rules;

typedef struct {
    float hertz;    // 0 for no pitch, and then so are the others
    float quality;  // the share of the peaks' power that lies on its harmonics
    float evenness; // the share of the harmonics' loudness that the even ones have
} pv_melody_pitch;

typedef struct pv_melody pv_melody;

// The pitch is that of the frame's last part, or of its middle if `centred`.
pv_melody *pv_melody_create(pv_arena *arena, int size, bool centred);
void pv_melody_clear(pv_melody *melody);

// Keeps a frame, and what it needs of the `past` samples that can be read before it.
void pv_melody_hear(pv_melody *melody, const float *frame, int past);

// The pitch of that frame. `ms` have gone by since the last call.
pv_melody_pitch pv_melody_follow(pv_melody *melody, float ms, const pv_melody_rules *rules);

#endif
