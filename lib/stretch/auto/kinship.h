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

#define PV_EACH_OF_FAMILY(channel, families, head)                                                 \
    for (int channel = (head); channel >= 0; channel = (families)->next[channel])

typedef struct pv_kinship pv_kinship;

pv_kinship *pv_kinship_create(pv_arena *arena, const pv_plan *plan);

// All are one family until they show otherwise.
pv_families pv_kinship_restart(pv_kinship *kinship);

// Call for each frame, with the longest window's spectra. Returns true if it changed `families`.
bool pv_kinship_watch(pv_kinship *kinship, const pv_frame *frame, const pv_spectrum *spectra,
                      int bins, pv_families *families);

#endif
