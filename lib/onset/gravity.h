// Roebel's transient measures, on spectra that the caller provides: where in the frame each peak's
// energy lies (section 2.2), and whether more peaks lie late than chance explains (section 3).
//
//   pv_power(power, x, bins);                                // or pv_add_power, over channels
//   pv_cross(slope, x, pv_spectrum_from(x, 1), bins);        // or pv_add_cross
//   int count = pv_gravity_peaks(power, slope, bins, peaks);
//   bool attack = pv_gravity_test_frame(test, peaks, count, &options) > 1;
//
// Spectra are zero-phase and Hann-windowed, as pv_fft_forward makes them.
#ifndef PV_ONSET_GRAVITY_H
#define PV_ONSET_GRAVITY_H

#include "dsp/fft.h"

// Ce: the centre of gravity, in windows, of a ramp that fills a Hann window. An attack is near the
// middle of the frame when its peaks fall to this.
#define PV_GRAVITY_CENTRED 0.074f

typedef struct {
    double k;            // a peak is transient when its centre is past k times PV_GRAVITY_CENTRED
    double g;            // the confidence asked of the test, in standard deviations
    double bandwidth_hz; // of each tested band; widened if there would be more than 64
} pv_gravity_options;

// With the paper's g of 2, white noise sets off several attacks a second.
#define PV_GRAVITY_DEFAULTS ((pv_gravity_options){.k = 2.5, .g = 3, .bandwidth_hz = 1500})

typedef struct {
    int lower, upper; // from one minimum of the power to the next; `upper` is not included
    float energy;
    float centre; // -0.5 (the frame's start) to 0.5 (its end); 0 for a steady sinusoid
} pv_gravity_peak;

// Cuts all the bins into peaks and returns how many. `peaks` has room for bins / 2 + 1.
int pv_gravity_peaks(const float *power, pv_spectrum slope, int bins, pv_gravity_peak *peaks);

typedef struct pv_gravity_test pv_gravity_test;

// For frames of `size` samples, `overlap` to a window (8 in the paper). `least_energy` is the
// weakest peak that counts, on the scale of the caller's powers.
pv_gravity_test *pv_gravity_test_create(pv_arena *arena, int size, int overlap, double rate,
                                        float least_energy);
void pv_gravity_test_clear(pv_gravity_test *test);

// Adds the next frame. Returns the greatest ratio, over the bands, of the lowest likely share of
// transient peaks now (equation 7) to the highest likely share over the window before (equation 8).
// Above 1 is an attack.
float pv_gravity_test_frame(pv_gravity_test *test, const pv_gravity_peak *peaks, int count,
                            const pv_gravity_options *options);

#endif
