// All that [transient~] does to a signal: it detects attacks, drops the quiet ones, measures the
// rest on bonk~'s scales, and marks each with a click. What it finds waits in a queue.
// Only creation allocates, and results do not depend on how the signal is cut into pieces.
#ifndef PV_ONSET_SPOTTER_H
#define PV_ONSET_SPOTTER_H

#include "onset/detector.h"
#include "onset/templates.h"

#define PV_LONGEST_WAIT_MS 100.0

enum {
    PV_SPOTTER_PIECE = 64, // the most samples in one call
    PV_MOST_EVENTS = 64,   // waiting at once; later attacks are dropped whole
};

typedef struct {
    pv_onset_options detection;
    double least_velocity;
    double bounce_decay; // a hit must beat the last one's velocity, times this for each hop since
    double wait_ms;      // how much of a hit to hear before measuring it; 0 to answer soonest
    double rest_ms;      // attacks this soon after the last hit are ignored
    bool colours;        // measure them too, for templates
} pv_spotter_options;

typedef enum {
    PV_EVENT_ONSET,     // as soon as an attack is known to be loud enough
    PV_EVENT_HIT,       // follows each PV_EVENT_ONSET, with its measurements
    PV_EVENT_TOO_QUIET, // an attack that was dropped, with its measurements
} pv_event_kind;

typedef struct {
    pv_event_kind kind;
    pv_onset onset;
    pv_sound sound; // good until the spotter is next fed or polled
} pv_event;

typedef struct pv_spotter pv_spotter;

// NULL, with the arena marked as failed, when memory runs out.
pv_spotter *pv_spotter_create(pv_arena *arena, const pv_detector_setup *setup);
void pv_spotter_clear(pv_spotter *spotter);

// Lets a new spotter hear the last moments of one it replaces, so that the sound under way is not
// taken for an attack. Both have the same channels.
void pv_spotter_take_over(pv_spotter *spotter, const pv_spotter *old,
                          const pv_spotter_options *options);

// `clicks`, unless NULL, gets a 1 pv_spotter_latency samples after each onset and 0 elsewhere.
// The caller flushes denormals.
void pv_spotter_feed(pv_spotter *spotter, const pv_spotter_options *options,
                     const float *const *channels, int count, float *clicks);

bool pv_spotter_has_events(const pv_spotter *spotter);
bool pv_spotter_next_event(pv_spotter *spotter, pv_event *event);

// The bands of the latest whole hop, without colours. Good until the next poll.
pv_sound pv_spotter_poll(pv_spotter *spotter);

// In samples. The time is how many have been fed since the last clear.
int64_t pv_spotter_time(const pv_spotter *spotter);
int pv_spotter_latency(const pv_spotter *spotter);

const pv_filterbank *pv_spotter_bank(const pv_spotter *spotter);

#endif
