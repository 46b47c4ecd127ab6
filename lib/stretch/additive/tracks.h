// Partial tracks into an oscillator bank: the base of the sinusoidal models.
#ifndef PV_TRACKS_H
#define PV_TRACKS_H

#include "analysis/tracker.h"
#include "stretch/additive/oscillators.h"
#include "stretch/additive/remap.h"
#include "stretch/spectral/stft.h"

typedef struct pv_tracks pv_tracks;

// By how many turns a track that goes on should miss the phase that its frequencies add up to,
// which is `glided`. `moved` is the same for the source, between the two frames.
typedef float pv_steer_phase(const pv_tracks *tracks, const pv_frame *frame, int slot, float glided,
                             float moved);

struct pv_tracks {
    pv_stft stft;
    pv_peak_search *search;
    pv_tracker *tracker;
    pv_bank bank;
    pv_remap remap;
    pv_steer_phase *steer_phase; // or NULL
    bool mixed;                  // `mix` has a say
    float hop_seconds;

    pv_peaks *peaks; // of this frame
    pv_spectrum phasors[PV_MOST_CHANNELS];
    float *phase, *last_phase, *last_frequency; // a slot, in the source
};

// The steps: one to analyse each channel, then these.
enum { PV_TRACKS_FIND, PV_TRACKS_FOLLOW, PV_TRACKS_PLAY };

pv_geometry pv_tracks_measure(const pv_shape *shape);
pv_tracks *pv_tracks_create(pv_arena *arena, const pv_shape *shape, pv_peak_search_kind kind);
void pv_tracks_step(void *state, const pv_frame *frame, int step);

#endif
