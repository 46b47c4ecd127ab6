// Sorts the channels into groups. Those of one group are turned alike, which keeps the image
// between them; a channel that has nothing in common with another is left to itself.
#ifndef PV_AUTO_COHERENCE_H
#define PV_AUTO_COHERENCE_H

#include "dsp/fft.h"
#include "stretch/auto/plan.h"

// A group's decisions are kept by its head, which is its lowest channel.
typedef struct {
    int head[PV_MOST_CHANNELS];
    int next[PV_MOST_CHANNELS]; // in the same group; -1 after the last
} pv_groups;

// NOLINTBEGIN(bugprone-macro-parentheses): `channel` is a name to declare
#define PV_EACH_OF_GROUP(channel, groups, head)                                                    \
    for (int channel = (head); channel >= 0; channel = (groups)->next[channel])
// NOLINTEND(bugprone-macro-parentheses)

typedef struct pv_coherence pv_coherence;

// `fft` and `window` are the main one's. Live, the tape is read only as far as `geometry` says.
pv_coherence *pv_coherence_create(pv_arena *arena, const pv_plan *plan, const pv_geometry *geometry,
                                  pv_fft *fft, const float *window);

// All are one group until they show otherwise.
pv_groups pv_coherence_restart(pv_coherence *coherence);

// Call first for each frame. Returns true if it changed `groups`.
bool pv_coherence_judge(pv_coherence *coherence, const pv_frame *frame, pv_groups *groups);
// And then this, for each channel in order.
void pv_coherence_look(pv_coherence *coherence, const pv_frame *frame, int channel);

// Of the groups before that one, the head of the most coherent with it. For the first, itself.
int pv_coherence_leader(const pv_coherence *coherence, const pv_groups *groups, int head);

#endif
