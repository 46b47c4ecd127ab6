// What `hold` and `hop` share: the frames that contain an attack are copied at speed 1 with the
// source's own phases. They differ in their detector, and in how they get back to the playhead.
//
// The papers start copying as soon as an attack enters the window, which makes a stretched hit
// early. Here the frames wait in front of it, so that it sounds when the playhead gets there.
#ifndef PV_COPYING_H
#define PV_COPYING_H

#include "onset/detector.h"
#include "stretch/mode.h"

// How far frames are ahead of the playhead `frames` after the last copied one, as a share of how
// far that one was. It must reach 0.
typedef double pv_debt_left(double frames);

void *pv_copying_create(pv_arena *arena, const pv_shape *shape, pv_onset_method method,
                        pv_debt_left *debt_left);
void pv_copying_steer(void *state, pv_frame *frame);

#endif
