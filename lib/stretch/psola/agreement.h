// Compares what the grains play with what the vocoder plays. The vocoder has every partial at its
// right pitch, whatever the sound. The grains have them there only for a lone voice, so any partial
// that one has and the other lacks tells of a chord, a second voice, a room or a bare tone.
#ifndef PV_AGREEMENT_H
#define PV_AGREEMENT_H

#include "dsp/fft.h"

#include <stdbool.h>

typedef struct {
    int factor, lowest_bin;
    float seconds; // between looks
    pv_fft *fft;
    float *window;
    float *heard[2], *power[2]; // the vocoder's, and the grains'
    pv_spectrum spectrum;
    int filled, skip;

    float loudest;  // lately
    float evidence; // seconds of sound behind the means
    float mismatch; // the mean share of the magnitudes that the two do not have in common
    float latest;   // the same in the last look, as far as that was loud
    float powers[2];
} pv_agreement;

pv_agreement pv_agreement_create(pv_arena *arena, double rate);
// Knows nothing, and so takes them not to agree.
void pv_agreement_restart(pv_agreement *agreement);
// After a gap in what it hears.
void pv_agreement_resume(pv_agreement *agreement);
// Lets the next looks outweigh the last, as after a long gap.
void pv_agreement_doubt(pv_agreement *agreement);

// Returns whether it has looked again.
bool pv_agreement_hear(pv_agreement *agreement, const float *vocoder, const float *grains,
                       int count);

// By how many samples the grains' fundamental, which has that period, is ahead of the vocoder's: at
// most half a period either way. 0 if it has heard too little.
double pv_agreement_lead(const pv_agreement *agreement, double period);

// That makes the grains as loud as the vocoder.
float pv_agreement_gain(const pv_agreement *agreement);

#endif
