// How flat a spectrum is around each frequency: log2 of its squared mean magnitude over its mean
// power. Noise has about -0.35, and each halving of the bins that hold the sound takes 1 off.
#ifndef PV_AUTO_FLATNESS_H
#define PV_AUTO_FLATNESS_H

#include "dsp/simd.h"
#include "stretch/auto/plan.h"

// All is by the main window's bins, whichever window is measured.
typedef struct {
    float *magnitudes, *powers; // of the window last measured
    float *main_powers;
} pv_flatness_meter;

pv_flatness_meter pv_flatness_meter_create(pv_arena *arena, const pv_plan *plan);

// Moves `flatness` the share `news` of the way to that of `power`, which is of that long window.
// The main window, long window 0, must come first.
void pv_flatness_update(pv_flatness_meter meter, float *flatness, const float *power, int level,
                        float news, int bins);

// Means over PV_BIN_STEP bins each, a patch.
PV_KERNEL_DECLARE(pv_patches_of, (float *patches, const float *bins, int count));
// Means over `reach` patches either side.
void pv_patches_blur(float *blurred, const float *patches, int count, int reach);

#endif
