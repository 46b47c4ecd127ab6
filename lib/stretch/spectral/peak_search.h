// The peak finder of lib/analysis, on a mode's frames. Frequencies are in bins.
#ifndef PV_PEAK_SEARCH_H
#define PV_PEAK_SEARCH_H

#include "analysis/peaks.h"
#include "dsp/fft.h"

typedef enum {
    PV_SEARCH_MAXIMA,   // every maximum, measured by the instantaneous frequency distribution
    PV_SEARCH_PARTIALS, // those that are no noise, measured as chirps
    PV_SEARCH_REGIONS,  // the same, roughly measured
    PV_SEARCH_LOBES,    // Hammer's main lobes in the reduced-variance spectrum, roughly measured
} pv_peak_search_kind;

typedef struct {
    const float *power;       // summed over the channels
    const float *power_ahead; // the same, a quarter of a frame later; for lobes, and may be NULL
    int advance;              // samples since the last frame
    bool first;               // there was none
    int most;
    float range_db;
} pv_peak_search_request;

typedef struct pv_peak_search pv_peak_search;

// `fft`, of `size` points, is borrowed.
pv_peak_search *pv_peak_search_create(pv_arena *arena, pv_peak_search_kind kind, int channels,
                                      int size, int hop, pv_fft *fft);

// One channel: the frame's samples from its start, and the Hann spectra of it and of the frame a
// hop earlier, which must last until the peaks are found.
void pv_peak_search_take(pv_peak_search *search, int channel, const float *samples, pv_spectrum now,
                         pv_spectrum earlier);

// The list is the caller's until the next call.
pv_peaks *pv_peak_search_find(pv_peak_search *search, const pv_peak_search_request *request);

// Every bin's instantaneous frequency; for PV_SEARCH_MAXIMA.
void pv_peak_search_bin_frequencies(const pv_peak_search *search, const float *power,
                                    float *frequencies);

// See pv_peaks_phasors.
void pv_peak_search_phasors(const pv_peak_search *search, const pv_peaks *peaks, int channel,
                            pv_spectrum phasors);

#endif
