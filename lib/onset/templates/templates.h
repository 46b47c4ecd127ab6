// Instruments learnt from examples, and the naming of new hits after them.
#ifndef PV_ONSET_TEMPLATES_H
#define PV_ONSET_TEMPLATES_H

#include "onset/templates/timbre.h"

enum { PV_MOST_INSTRUMENTS = 256 };

// One measurement. The arrays hold each channel's values in turn.
typedef struct {
    float *bands;   // bonk~'s raw list
    float *colours; // see timbre.h
    bool coloured;  // `colours` has been filled in
    float velocity, temperature;
} pv_sound;

typedef struct {
    int channels, bands;
    int count;
    bool coloured; // false for a set read from bonk~, which has only bands
    int lessons;   // had by the last instrument, if it is still being taught
    float *values; // for each instrument, every channel's bands, then every channel's colours
} pv_templates;

// An empty set with room for PV_MOST_INSTRUMENTS.
pv_templates pv_templates_create(pv_arena *arena, int channels, int bands);

float *pv_templates_bands(const pv_templates *templates, int instrument, int channel);
float *pv_templates_colours(const pv_templates *templates, int instrument, int channel);

// Adds the sound to the instrument being taught, or starts another once that has had
// `lessons_each`. False when there is no room for another.
bool pv_templates_learn(pv_templates *templates, const pv_sound *sound, int lessons_each);

// Drops the last `count` instruments, or as many as there are.
void pv_templates_forget(pv_templates *templates, int count);

// The instrument most like the sound, whatever its level; 0 when there are none.
int pv_templates_match(const pv_templates *templates, const pv_sound *sound);

#endif
