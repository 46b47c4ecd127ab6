// All that [transient~] does to a signal: it detects attacks, drops the quiet ones, measures the
// rest on bonk~'s scales, and marks each with a click. What it finds waits in a queue.
// Only creation allocates, and results do not depend on how the signal is cut into pieces.
#ifndef PV_ONSET_HIT_DETECTOR_H
#define PV_ONSET_HIT_DETECTOR_H

#include "onset/detector.h"
#include "onset/templates/templates.h"

#define PV_LONGEST_WAIT_MS 100.0

enum {
    PV_HIT_PIECE = 64,   // the most samples in one call
    PV_MOST_EVENTS = 64, // waiting at once; later attacks are dropped whole
};

typedef struct {
    pv_onset_options detection;
    double least_velocity;
    double bounce_decay; // a hit must beat the last one's velocity, times this for each hop since
    double wait_ms;      // how much of a hit to hear before measuring it; 0 to answer soonest
    double rest_ms;      // attacks this soon after the last hit are ignored
    bool colours;        // measure them too, for templates
} pv_hit_options;

typedef enum {
    PV_EVENT_ONSET,     // as soon as an attack is known to be loud enough
    PV_EVENT_HIT,       // follows each PV_EVENT_ONSET, with its measurements
    PV_EVENT_TOO_QUIET, // an attack that was dropped, with its measurements
} pv_event_kind;

typedef struct {
    pv_event_kind kind;
    pv_onset onset;
    pv_sound sound; // good until the hit detector is next fed or polled
} pv_event;

typedef struct pv_hit_detector pv_hit_detector;

// NULL, with the arena marked as failed, when memory runs out.
pv_hit_detector *pv_hit_detector_create(pv_arena *arena, const pv_detector_setup *setup);
void pv_hit_detector_clear(pv_hit_detector *hit_detector);

// Lets a new hit detector hear the last moments of one it replaces, so that the sound under way is
// not taken for an attack. Both have the same channels.
void pv_hit_detector_take_over(pv_hit_detector *hit_detector, const pv_hit_detector *old,
                               const pv_hit_options *options);

// `clicks`, unless NULL, gets a 1 pv_hit_detector_latency samples after each onset and 0 elsewhere.
// `curve`, likewise, gets the detection function. The caller flushes denormals.
void pv_hit_detector_feed(pv_hit_detector *hit_detector, const pv_hit_options *options,
                          const float *const *channels, int count, float *clicks, float *curve);

bool pv_hit_detector_has_events(const pv_hit_detector *hit_detector);
bool pv_hit_detector_next_event(pv_hit_detector *hit_detector, pv_event *event);

// The bands of the latest whole hop, without colours. Good until the next poll.
pv_sound pv_hit_detector_poll(pv_hit_detector *hit_detector);

// In samples. The time is how many have been fed since the last clear.
int64_t pv_hit_detector_time(const pv_hit_detector *hit_detector);
int64_t pv_hit_detector_frame_end(const pv_hit_detector *hit_detector); // of the latest whole hop
int pv_hit_detector_latency(const pv_hit_detector *hit_detector);

const pv_filterbank *pv_hit_detector_bank(const pv_hit_detector *hit_detector);

#endif
