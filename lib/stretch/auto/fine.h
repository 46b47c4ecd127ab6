// Longer windows for the low spectrum, used only where they show steady partials too close for the
// main window to part. All windows carry on one rotation a frequency, so a partial can pass from
// one to another without a jump.
#ifndef PV_AUTO_FINE_H
#define PV_AUTO_FINE_H

#include "stretch/auto/lock.h"
#include "stretch/auto/plan.h"

typedef struct pv_fine pv_fine;

// The plan must have doublings.
pv_fine *pv_fine_create(pv_arena *arena, const pv_plan *plan);
// How far past the main window's centre, and before it, the tape is read.
int pv_fine_ahead(const pv_plan *plan);
int pv_fine_behind(const pv_plan *plan);

// Channels must come in order.
void pv_fine_analyse(pv_fine *fine, const pv_frame *frame, int channel);

// Picks a window for each hill of `main` and carries the rotation on there, writing it into
// `rotation` too; elsewhere it follows `rotation`. Main bins where `barred` is 1 are never picked;
// it may be NULL.
void pv_fine_turn(pv_fine *fine, const pv_frame *frame, const pv_lock *main, const float *barred,
                  pv_spectrum rotation);

// Lowers each main bin's `share` to what the main window is still to supply.
void pv_fine_yield(const pv_fine *fine, float *share);

// Adds the rest of one channel to a spectrum of the main window.
void pv_fine_add(pv_fine *fine, int channel, float gain, pv_spectrum output);

#endif
