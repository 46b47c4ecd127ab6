// The main window, through which every frame goes into the stream. Its turn comes last: on top of
// the long windows', and after the short ones have taken their share.
#ifndef PV_AUTO_MAIN_WINDOW_H
#define PV_AUTO_MAIN_WINDOW_H

#include "stretch/auto/channels/coupling.h"
#include "stretch/auto/guidance/guide.h"
#include "stretch/auto/phase/advance.h"
#include "stretch/auto/phase/harmonic_lock.h"
#include "stretch/auto/windows/short_window.h"

// For one group, by bins.
typedef struct {
    float *power;
    pv_lock lock;
    pv_taken taken;
    pv_spectrum turn;     // this window's part of the rotation
    float *fit;           // of that to the last frame, from 0 to 1
    pv_spectrum rotation; // the whole of it, carried from frame to frame
    pv_coupling coupling;
} pv_main_group;

typedef struct {
    pv_plan plan;
    pv_fft *fft;
    float *window;
    float *samples[PV_MOST_CHANNELS];
    pv_spectrum sources[PV_MOST_CHANNELS]; // without an attack that is cut out
    pv_advance *advance;                   // its `now` has the long windows' turns in it
    pv_harmonic_lock *harmonic_lock;
    pv_draw draw;
    pv_main_group heads[PV_MOST_CHANNELS];
} pv_main_window;

pv_main_window *pv_main_window_create(pv_arena *arena, const pv_plan *plan);

// Cuts the group's `power` into peak regions.
void pv_main_window_divide(pv_main_window *window, const pv_job *job);

// Sets the group's `turn` and `fit`. Where it holds one sound with its `leader`, it is drawn to
// that group's rotation. The first group leads itself.
void pv_main_window_turn(pv_main_window *window, const pv_job *job, const pv_guidance *guidance,
                         int leader);

#endif
