// Keeps the pulse shape of a single voice. Turning harmonic k by k times one angle is a shift in
// time, which leaves the waveform as it is; harmonics left to themselves drift apart.
#ifndef PV_AUTO_HARMONIC_LOCK_H
#define PV_AUTO_HARMONIC_LOCK_H

#include "stretch/auto/resolution/choice.h"

typedef struct pv_harmonic_lock pv_harmonic_lock;

pv_harmonic_lock *pv_harmonic_lock_create(pv_arena *arena, const pv_plan *plan);

// What is known of one group's voice. A zeroed struct is none.
typedef struct {
    float proof;   // seconds of the source for which it is still believed to be alone
    float period;  // samples; 0 when there is none
    float pull;    // 0 to 1: how far its harmonics are drawn into line, each frame
    float blurred; // 0 to 1: how surely it is so low or so fast that they could be taken for noise
    float octave, quick, slow, glide;
} pv_voice;

// It then has the main window to itself.
static inline bool pv_voice_is_alone(const pv_voice *voice) {
    return voice->proof > 0;
}

// `seconds` of the source have passed since the last call.
void pv_harmonic_lock_listen(pv_harmonic_lock *harmonic_lock, pv_voice *voice, const float *power,
                             pv_steadiness steadiness, float seconds);

// Draws the regions' rotations towards the time shift that fits their votes best, if it is a voice.
void pv_harmonic_lock_align(pv_harmonic_lock *harmonic_lock, const pv_voice *voice, pv_lock *lock);

#endif
