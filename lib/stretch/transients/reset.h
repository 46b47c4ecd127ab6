// Roebel's transient handling (sections 2 and 3), as a phase vocoder calls it for `frame->reset`.
#ifndef PV_RESET_H
#define PV_RESET_H

#include "stretch/spectral/spectra.h"

// Once a frame, with `rotation` already turned. Sets it to 1 in the bins of an attack that has
// reached the frame's middle. Returns 1 for each bin of such an attack for as long as it stays in
// the window and 0 for the others, or NULL when there are none.
const float *pv_reset_phases(pv_reset *reset, const pv_frame *frame, const pv_spectra *spectra,
                             pv_spectrum rotation);

// Then for each channel: puts the earlier sound into the bins of an attack that is yet to come,
// and makes up the level of one that has just been reset.
void pv_reset_mend(const pv_reset *reset, int channel, pv_spectrum output);

#endif
