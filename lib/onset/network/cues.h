// What the slow stage of `auto` looks at: for each narrow band of a long window, how its level
// compares with its own past and its neighbours'; and the same for wide bands of a short window.
// No cue depends on the overall level.
#ifndef PV_ONSET_CUES_H
#define PV_ONSET_CUES_H

#include "dsp/arena.h"

#include <stdbool.h>

enum {
    PV_CUE_BANDS = 96,
    PV_CUES = 16,
    PV_CUE_HOP = 384, // at the reference rate
};

// A difference of 12 dB is 1.
typedef struct {
    float cue[PV_CUES][PV_CUE_BANDS];
} pv_cue_frame;

typedef struct pv_cues pv_cues;

pv_cues *pv_cues_create(pv_arena *arena, double rate);
void pv_cues_clear(pv_cues *cues);
// The signal's power under which nothing is heard. A clear sets it back to that of the training.
void pv_cues_set_silence(pv_cues *cues, float power);
int pv_cues_window(const pv_cues *cues);

// The cues of the windows that end just before `now`. Call it once a hop.
void pv_cues_measure(pv_cues *cues, const float *now, pv_cue_frame *frame);

// How far the short window's bands have risen over their recent peaks, on average.
float pv_cues_suddenness(const pv_cue_frame *frame);

// How far the loudest band lies under the loudest of the last seconds, in dB.
float pv_cues_depth(const pv_cue_frame *frame);

// Whether there is sound under 50 Hz within 9 dB of the loudest band.
bool pv_cues_are_deep(const pv_cue_frame *frame);

#endif
