// Keeps an attack apart from what is sounding before it. While one lies ahead in the main window,
// what it adds is cut out of the frame, and is put back unturned. Partials that sound on stay in.
#ifndef PV_AUTO_SEPARATION_H
#define PV_AUTO_SEPARATION_H

#include "dsp/simd.h"
#include "stretch/auto/channels/coherence.h"

typedef struct {
    pv_plan plan;
    bool cuts, needs_study, just_passed; // this frame
    bool ends;                           // what is cut, or has passed, is the source's last moment
    int64_t position, passed_position;   // of the attack that is cut, and the last; or PV_NO_ATTACK
    // For each head of a group, by main bins: 1 where those attacks take over, else 0.
    float *coming[PV_MOST_CHANNELS], *passed[PV_MOST_CHANNELS];
    pv_spectrum after[PV_MOST_CHANNELS]; // what was cut out

    pv_fft *fft, *brief_fft;
    float *window, *brief_window, *samples, *power_before, *power_during;
    pv_spectrum scratch;
} pv_attack;

pv_attack *pv_attack_create(pv_arena *arena, const pv_plan *plan);

// Call first for each frame.
void pv_attack_follow(pv_attack *attack, const pv_frame *frame);

// When it `needs_study`: finds where the attack takes over.
void pv_attack_study(pv_attack *attack, const pv_frame *frame, const pv_groups *groups, int head);

// When it `cuts`: takes the attack out of the `spectrum` of the main window's `samples`.
void pv_attack_cut(pv_attack *attack, const pv_frame *frame, int head, int channel,
                   const float *samples, pv_spectrum spectrum, int bins);

// How much of the frame, 0 to 1, is still the last attack where that took over.
float pv_attack_lingering(const pv_attack *attack, const pv_frame *frame);

// Whether an attack lies within `reach` of what the frame adds to the stream.
bool pv_attack_is_within(const pv_attack *attack, const pv_frame *frame, int reach);

// Whether the last attack and the next are so close that a long window would take them for a tone,
// and play more of them.
bool pv_attack_is_in_a_roll(const pv_attack *attack, const pv_frame *frame);

// Keeps what follows an attack that is `at` samples in, with a short fade before it.
void pv_attack_split(float *after, const float *samples, int count, double at, double rate);

// Draws the rotation towards 1 as far as `taken` says: all the way from 1 up.
PV_KERNEL_DECLARE(pv_attack_take_over, (pv_spectrum rotation, const float *taken, int bins));

#endif
