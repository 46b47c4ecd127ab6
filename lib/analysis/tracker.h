// Streaming partial tracking (Lazzarini 3.1): each frame's peaks continue, start or end tracks.
// A track keeps one slot for its whole life, and a slot is empty for a frame between two tracks.
#ifndef PV_TRACKER_H
#define PV_TRACKER_H

#include "analysis/peaks.h"

typedef enum { PV_TRACK_EMPTY = -1, PV_TRACK_CONTINUED = 0, PV_TRACK_BORN = 1 } pv_track_state;

typedef struct {
    pv_track_state state;
    // Its index in this frame's list, or -1: in a gap, where the amplitude halves every frame, and
    // while it crosses another track, where it goes on as it was heading.
    int peak;
    float frequency; // bins; an empty slot keeps its last one
    float amplitude; // 0 in an empty slot
} pv_track;

// They may differ from one frame to the next.
typedef struct {
    int slots;     // at most the tracker's capacity; tracks in higher slots end
    int minpoints; // a track is born on its peak's minpoints-th frame
    int maxgap;    // and ends when it has had no peak for more frames than this
} pv_tracker_rules;

typedef struct pv_tracker pv_tracker;

pv_tracker *pv_tracker_create(pv_arena *arena, int capacity);

// Ends every track.
void pv_tracker_clear(pv_tracker *tracker);

// `peaks` are estimated, and no more than the capacity. `advance` is how many samples the frame has
// moved since the last call: negative when playing backwards. Returns all the slots, good until the
// next call. Takes time in proportion to the peaks and slots.
const pv_track *pv_tracker_update(pv_tracker *tracker, const pv_peaks *peaks, float advance,
                                  const pv_tracker_rules *rules);

#endif
