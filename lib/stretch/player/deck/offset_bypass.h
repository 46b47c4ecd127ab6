// Carries a constant offset round the mode, which would turn it with the bass, or drop it. The tape
// takes it off, and it is added to the stream again.
#ifndef PV_OFFSET_BYPASS_H
#define PV_OFFSET_BYPASS_H

#include "stretch/mode.h"

typedef struct pv_offset_bypass pv_offset_bypass;

pv_offset_bypass *pv_offset_bypass_create(pv_arena *arena, const pv_shape *shape,
                                          const pv_geometry *geometry);

// Before a first frame, does a share, from 0 to 1, of the measuring that it will need. Every start
// begins with a share of 0.
void pv_offset_bypass_prepare(pv_offset_bypass *bypass, const pv_frame *frame, double share);

// Once a frame, before the mode reads the tape; sets the tape's offsets. While `held` they stay as
// they are, since only a constant comes back exactly. The stream gets them times `gain`.
void pv_offset_bypass_carry(pv_offset_bypass *bypass, const pv_frame *frame, bool held, float gain);

#endif
