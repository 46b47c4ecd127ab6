// What a new start meets in the source: an attack, or a sound that is already under way.
// All read the tape in its present direction, and all but the last judge by what lies outside its
// range too.
#ifndef PV_PROBE_H
#define PV_PROBE_H

#include "stretch/player/tape/tape.h"

// The sound is much the same just before `at` as just after.
bool pv_probe_is_mid_sound(const pv_tape *tape, int64_t at, double rate);

// For how long the sound before `at` is the same tone as after it, and so could be faded with
// another; 0 at an attack, and in noise, where a brief fade is not heard.
int pv_probe_held_tone(const pv_tape *tape, int64_t at, double rate);

// How many samples a fade in from `at` may last, and yet spare the attack there: `longest` if there
// is none, and `brief` if a steady sound begins.
int pv_probe_fade(const pv_tape *tape, int64_t at, int longest, int brief, double rate);

// Whether there may be an attack within `reach` of `at`, other than one that begins there.
bool pv_probe_rises_again(const pv_tape *tape, int64_t at, int reach, double rate);

#endif
