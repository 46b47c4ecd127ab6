// Keeps an attack apart from what is sounding before it. While one lies ahead in the window, the
// frame is cut in two just before it. Only the part before is analysed; the part after is turned
// with it where partials sound on, and left as it is where the attack takes over.
#ifndef PV_AUTO_ATTACK_H
#define PV_AUTO_ATTACK_H

#include "dsp/fft.h"
#include "stretch/auto/plan.h"

typedef struct {
    pv_plan plan;
    int64_t position; // of the attack that `coming` is for, or PV_NO_ATTACK
    float *coming;    // a main bin: 1 where that attack takes over, else 0
    float *passed;    // the same for the last attack
    int64_t passed_position;
    bool cuts;                           // this frame
    pv_spectrum after[PV_MOST_CHANNELS]; // what was cut off

    pv_fft *fft, *brief_fft;
    float *window, *brief_window, *samples, *power_before, *power_during;
    pv_spectrum scratch;
} pv_attack;

pv_attack *pv_attack_create(pv_arena *arena, const pv_plan *plan);

// Call first for each frame. When an attack has just passed, resets `rotation` where it took over.
// Attacks within `reach` of the frame are studied.
void pv_attack_follow(pv_attack *attack, const pv_frame *frame, int reach, pv_spectrum rotation);

// `window` is the main window's first sample.
void pv_attack_cut(pv_attack *attack, const pv_frame *frame, int channel, float *window);

// How much of the frame, 0 to 1, is still the last attack where that took over.
float pv_attack_lingering(const pv_attack *attack, const pv_frame *frame);

// Adds what was cut off: times `gain` where the attack takes over, and `turn` elsewhere.
void pv_attack_add(const pv_attack *attack, int channel, pv_spectrum turn, float gain,
                   pv_spectrum output);

#endif
