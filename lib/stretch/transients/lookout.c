#include "stretch/transients/lookout.h"

#include <string.h>

#define FASTEST_SPEED 4.0 // past it, scanning would cost ever more
// To the detector, wherever it starts is an attack; it needs most of this to get over that.
#define HISTORY_SECONDS 0.1
enum { PIECE = 512 };

pv_lookout pv_lookout_create(pv_arena *arena, pv_onset_method method, double rate) {
    return (pv_lookout){.detector = pv_detector_create(arena, method, rate),
                        .history = (int)(HISTORY_SECONDS * rate)};
}

static void feed(pv_lookout *lookout, pv_tape *tape, int count) {
    float samples[PIECE], scratch[PIECE];
    pv_onset found[PV_MOST_PENDING];
    pv_tape_read_mono(tape, lookout->scanned, count, samples, scratch);
    const int onsets = pv_detector_feed(lookout->detector, samples, count, found,
                                        PV_MOST_PENDING - lookout->count);
    for (int i = 0; i < onsets; i++)
        if (found[i].position > lookout->history * 3 / 4)
            lookout->pending[lookout->count++] = lookout->origin + found[i].position;
    lookout->scanned += count;
}

bool pv_lookout_follows_on(pv_lookout *lookout, const pv_frame *frame) {
    const bool follows_on = lookout->scanning && !frame->jumped && frame->speed <= FASTEST_SPEED;
    lookout->scanning = frame->speed <= FASTEST_SPEED;
    if (!follows_on)
        lookout->count = 0;
    return follows_on;
}

bool pv_lookout_scan(pv_lookout *lookout, const pv_frame *frame, int64_t until) {
    const bool follows_on = pv_lookout_follows_on(lookout, frame);
    if (!lookout->scanning)
        return false;
    if (!follows_on) {
        pv_detector_clear(lookout->detector);
        lookout->origin = lookout->scanned = frame->centre - lookout->history;
    }
    until += pv_detector_lag(lookout->detector);
    const int64_t end = until < frame->known ? until : frame->known;
    while (lookout->scanned < end)
        feed(lookout, frame->tape,
             end - lookout->scanned < PIECE ? (int)(end - lookout->scanned) : PIECE);
    return follows_on;
}

int64_t pv_lookout_take(pv_lookout *lookout) {
    const int64_t first = lookout->pending[0];
    memmove(lookout->pending, lookout->pending + 1, (size_t)--lookout->count * sizeof first);
    return first;
}
