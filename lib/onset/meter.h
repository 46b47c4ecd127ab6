// Keeps the recent sound of each channel, and measures stretches of it on bonk~'s scales.
#ifndef PV_ONSET_METER_H
#define PV_ONSET_METER_H

#include "onset/detector.h"
#include "onset/templates/templates.h"

typedef struct {
    int channels;
    pv_ring sound[PV_MOST_ONSET_CHANNELS];
    pv_filterbank bank;
    pv_timbre *timbre;
    float *window, *powers;
} pv_meter;

// It can measure what ended up to `memory` samples ago.
pv_meter pv_meter_create(pv_arena *arena, const pv_detector_setup *setup, int memory);

// Room for one measurement.
pv_sound pv_meter_sound_create(pv_arena *arena, const pv_meter *meter);

void pv_meter_silence(const pv_meter *meter, pv_sound *sound);

// Raises the sound's bands to those of the window that ends at `end`, with its powers multiplied
// by `gain`, and updates velocity and temperature.
void pv_meter_raise(pv_meter *meter, int64_t end, float gain, pv_sound *sound);

void pv_meter_colour(pv_meter *meter, int64_t position, int64_t end, pv_sound *sound);

void pv_meter_copy(const pv_meter *meter, pv_sound *to, const pv_sound *from);

#endif
