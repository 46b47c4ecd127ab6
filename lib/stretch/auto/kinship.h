// Sorts the channels into families. Those of one family are turned alike, which keeps the image
// between them; a channel that has nothing in common with another is left to itself.
#ifndef PV_AUTO_KINSHIP_H
#define PV_AUTO_KINSHIP_H

#include "dsp/fft.h"
#include "stretch/auto/plan.h"

// A family's decisions are kept by its head, which is its lowest channel.
typedef struct {
    int head[PV_MOST_CHANNELS];
    int next[PV_MOST_CHANNELS]; // in the same family; -1 after the last
} pv_families;

// NOLINTBEGIN(bugprone-macro-parentheses): `channel` is a name to declare
#define PV_EACH_OF_FAMILY(channel, families, head)                                                 \
    for (int channel = (head); channel >= 0; channel = (families)->next[channel])
// NOLINTEND(bugprone-macro-parentheses)

typedef struct pv_kinship pv_kinship;

// `fft` and `window` are the main one's. Live, the tape is read only as far as `geometry` says.
pv_kinship *pv_kinship_create(pv_arena *arena, const pv_plan *plan, const pv_geometry *geometry,
                              pv_fft *fft, const float *window);

// All are one family until they show otherwise.
pv_families pv_kinship_restart(pv_kinship *kinship);

// Call first for each frame. Returns true if it changed `families`.
bool pv_kinship_judge(pv_kinship *kinship, const pv_frame *frame, pv_families *families);
// And then this, for each channel in order.
void pv_kinship_look(pv_kinship *kinship, const pv_frame *frame, int channel);

#endif
