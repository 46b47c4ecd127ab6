// Puts the playhead where a signal says, once a tick, and works out how fast that is moving.
#ifndef PV_SCRUBBER_H
#define PV_SCRUBBER_H

#include "dsp/numbers.h"
#include "stretch/player/fader.h"

typedef struct {
    double rates[3]; // of the last ticks
} pv_scrubber;

// The signal's value, which must be finite, in source samples.
static inline double pv_scrub_samples(const pv_playhead *playhead, float ms) {
    const double latest_ms = 1e9;
    return pv_clamp(ms, -latest_ms, latest_ms) * playhead->source_per_ms;
}

static inline void pv_scrub(pv_scrubber *scrubber, pv_playhead *playhead, double position,
                            bool sounding) {
    if (!sounding)
        playhead->position = position;
    if (playhead->frozen)
        return;
    const double rate = (position - playhead->position) / PV_TICK;
    double *x = scrubber->rates;
    x[2] = x[1];
    x[1] = x[0];
    x[0] = fabs(rate) <= PV_FASTEST_SPEED * playhead->source_per_output ? rate : 0;
    // The median, since a phasor's wrap is a jump and not a speed.
    playhead->steering.rate = fmax(fmin(x[0], x[1]), fmin(fmax(x[0], x[1]), x[2]));
    playhead->position = position;
}

#endif
