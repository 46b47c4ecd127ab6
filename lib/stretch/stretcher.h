// Stretches and transposes a source, or live input. One thread at a time may use a stretcher.
//
// Only _create, _configure, _set_map and _reserve allocate. The output does not depend on how calls
// to _process are cut up. Times are in ms of the source.
#ifndef PV_STRETCHER_H
#define PV_STRETCHER_H

#include "stretch/settings.h"
#include "stretch/source.h"
#include "stretch/timemap.h"

#include <stddef.h>

typedef struct pv_stretcher pv_stretcher;

// NULL when memory is short. Settings must be within their limits. A live stretcher ignores
// `source`; a live, scrubbed or synced one plays from the start.
pv_stretcher *pv_stretcher_create(const pv_stretch_settings *settings, pv_source source);
void pv_stretcher_destroy(pv_stretcher *stretcher);

// Returns NULL, or the reason for changing nothing. A new speed or transposition is taken at once.
const char *pv_stretcher_configure(pv_stretcher *stretcher, const pv_stretch_settings *settings);
void pv_stretcher_ramp_speed(pv_stretcher *stretcher, double speed, double ms);
void pv_stretcher_ramp_transpose(pv_stretcher *stretcher, double semitones, double ms);
// Sets `duration_ms`, which pv_stretcher_ramp_speed clears. Returns NULL, or the reason for not.
const char *pv_stretcher_ramp_duration(pv_stretcher *stretcher, double duration_ms, double ms);
// With the speed and the transposition that a duration or a signal may have set.
pv_stretch_settings pv_stretcher_settings(const pv_stretcher *stretcher);
// Returns NULL, or the reason for keeping the old map. No points clears it.
const char *pv_stretcher_set_map(pv_stretcher *stretcher, const pv_map_point *points, int count);
const pv_timemap *pv_stretcher_map(const pv_stretcher *stretcher);

// Either end may be left open. `from` > `to` plays backwards.
#define PV_OPEN (-1.0)
void pv_stretcher_play(pv_stretcher *stretcher, double from, double to);
// After a start: fades it in, unless an attack begins it. That is for a source cut out of a stream.
void pv_stretcher_fade_in(pv_stretcher *stretcher);
// Live: plays the input of `from` to `to` ms ago as a range, which is kept for as long as it plays.
// Then it goes back to now. That takes a second buffer, which _reserve makes once; _replay does
// nothing without it.
bool pv_stretcher_reserve(pv_stretcher *stretcher);
void pv_stretcher_replay(pv_stretcher *stretcher, double from, double to);
void pv_stretcher_stop(pv_stretcher *stretcher);
void pv_stretcher_pause(pv_stretcher *stretcher);
void pv_stretcher_resume(
    pv_stretcher *stretcher); // after a pause; after a stop too, if it played from the start

bool pv_stretcher_is_playing(const pv_stretcher *stretcher); // or paused
bool pv_stretcher_is_paused(const pv_stretcher *stretcher);

// Live, positions are ms behind now.
void pv_stretcher_jump(pv_stretcher *stretcher, double ms);
double pv_stretcher_position(const pv_stretcher *stretcher);

// What a source needs to know in order to fetch its sound in time. All is in its own samples.
typedef struct {
    double position, speed; // the second for each sample of output
    double reach;           // playing cannot do without the sound this far on either side
    double range_start, range_end;
    double loop_start, loop_end; // the same when there is no loop
    double loop_fade;            // laps after the first begin this far into the loop
    double heard, transpose;     // the position and the semitones of the very next sample
} pv_outlook;
pv_outlook pv_stretcher_outlook(const pv_stretcher *stretcher);
// While its source lacks that sound, it is faded out, and its time goes on.
void pv_stretcher_starve(pv_stretcher *stretcher, bool is_starved);
// Live: the input so far, of which the outlook's range is the one being replayed, if it is not
// empty.
pv_source pv_stretcher_input(const pv_stretcher *stretcher);

// Call just before the source changes to another sound, which is then crossfaded to.
void pv_stretcher_splice(pv_stretcher *stretcher);
// Call when the source has changed at an end of the loop. What is predicted past the ends is
// otherwise renewed only a few times a second.
void pv_stretcher_renew_ends(pv_stretcher *stretcher);
// Forgets phases and live input.
void pv_stretcher_clear(pv_stretcher *stretcher);

// `inputs` is read when live and `scrub` (in ms) when scrubbed; none may be an output too.
void pv_stretcher_process(pv_stretcher *stretcher, const float *const *inputs, const float *scrub,
                          float *const *outputs, int count);

// None that is read may be written too.
typedef struct {
    const float *const *inputs; // when live
    const float *position;      // when scrubbed, in ms; when synced, a phase from 0 to 1
    const float *speed;         // these two take the place of the settings, unless they are NULL
    const float *transpose;
    float *const *outputs;
    float *where; // NULL, or gets the position that is being heard
} pv_stretch_signals;

// As pv_stretcher_process, with more signals.
void pv_stretcher_run(pv_stretcher *stretcher, const pv_stretch_signals *signals, int count);

// NaN and values out of range are passed over. Returns the signals that have had any since the last
// call.
enum { PV_BAD_PHASE = 1, PV_BAD_SPEED = 2, PV_BAD_TRANSPOSITION = 4 };
int pv_stretcher_take_bad_signals(pv_stretcher *stretcher);

// How often the loop has wrapped since playing began.
int64_t pv_stretcher_laps(const pv_stretcher *stretcher);

// True once for each time that playing has left the range.
bool pv_stretcher_take_done(pv_stretcher *stretcher);

// In samples: the delay of live input at speed 1, or else of the scrub signal; otherwise 0.
int pv_stretcher_latency(const pv_stretcher *stretcher);
int pv_stretcher_window(const pv_stretcher *stretcher);
// In samples: how long after the playhead the sound comes, which it does only when `rendering`.
int64_t pv_stretcher_lateness(const pv_stretcher *stretcher);
// Memory in use, the live ring aside.
size_t pv_stretcher_bytes(const pv_stretcher *stretcher);

#endif
