// What the slow stage of `auto` looks at: for each narrow band of a long window, how its level
// compares with its own past and its neighbours'. No cue depends on the overall level.
#ifndef PV_ONSET_CUES_H
#define PV_ONSET_CUES_H

#include "dsp/arena.h"

enum {
    PV_CUE_BANDS = 96,
    PV_CUES = 13,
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

// Takes the window that ends just before `now`.
void pv_cues_transform(pv_cues *cues, const float *now);

// The cues of the window last taken. Call it once for each.
void pv_cues_measure(pv_cues *cues, pv_cue_frame *frame);

// What pv_cues_measure gives when there has never been a sound.
void pv_cues_of_silence(pv_cue_frame *frame);

#endif
