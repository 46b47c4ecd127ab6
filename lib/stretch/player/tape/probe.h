// Quick looks at the waveform, for what a start or a seam meets there: an attack, or a sound that
// is already under way. Unless they say otherwise, they read the tape in its present direction.
#ifndef PV_PROBE_H
#define PV_PROBE_H

#include "stretch/player/tape/tape.h"

// The sound is much the same just before `at` as just after.
bool pv_probe_is_mid_sound(const pv_tape *tape, int64_t at, double rate);

// Whether a new sound begins with each lap. The tape must run forwards, and have only laps.
bool pv_probe_loop_strikes(const pv_tape *tape, double rate);

// Where in those samples of the source the first attack begins, within the lap or else the range;
// `count` if none does.
int pv_probe_find_attack(const pv_tape *tape, int64_t first, int count, double rate);

// How many samples a fade in from `at` may last, and yet spare the attack there: `longest` if there
// is none, and `brief` if a steady sound begins.
int pv_probe_fade(const pv_tape *tape, int64_t at, int longest, int brief, double rate);

// Whether there may be an attack within `reach` of `at`, other than one that begins there.
bool pv_probe_rises_again(const pv_tape *tape, int64_t at, int reach, double rate);

#endif
