// The position that is being heard, in ms: as a reply, and as a signal.
#include "stretch/player/engine.h"

// `unheard` samples before the end of the tick.
static double in_ms(const pv_stretcher *stretcher, double position, int unheard) {
    const pv_playhead *playhead = &stretcher->playhead;
    double samples = pv_playhead_fold(playhead, position);
    // The last tick runs past the range.
    if (playhead->has_range && !pv_loops(playhead->loop) && stretcher->transport == PV_STOPPED)
        samples = fmin(samples, playhead->end);
    if (stretcher->live)
        samples = playhead->newest - unheard - samples;
    return fmax(samples, 0) / playhead->source_per_ms;
}

double pv_stretcher_position(const pv_stretcher *stretcher) {
    if (stretcher->settings.exact || stretcher->settings.sync)
        return in_ms(stretcher, pv_engine_now(stretcher), pv_engine_unheard(stretcher));
    return in_ms(stretcher, stretcher->playhead.position, 0);
}

// A scrubbed array is heard a while after its signal.
static double along_trail(const pv_stretcher *stretcher, int into_tick) {
    const double since = into_tick - stretcher->playhead.scrub_delay;
    const double oldest = fmin((double)stretcher->ticks, PV_TRAIL_TICKS) - 1;
    const int back = (int)fmin(ceil(-since / PV_TICK), oldest);
    const pv_motion then = stretcher->trail[(stretcher->ticks - 1 - back) % PV_TRAIL_TICKS];
    return then.position + then.rate * fmax(since + back * PV_TICK, 0);
}

void pv_engine_where(const pv_stretcher *stretcher, float *ms, int count) {
    for (int i = 0; i < count; i++) {
        const int into_tick = stretcher->tick_at + i;
        const int unheard = stretcher->playhead.scrubbed ? PV_TICK : PV_TICK - into_tick;
        const double position = stretcher->trail
                                    ? along_trail(stretcher, into_tick)
                                    : stretcher->playhead.position - stretcher->tick_rate * unheard;
        ms[i] = (float)in_ms(stretcher, position, unheard);
    }
}
