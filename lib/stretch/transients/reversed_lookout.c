#include "stretch/transients/reversed_lookout.h"

// A stretch is `history` long, and the detector hears as much again before it. Feeding three
// samples for each that the frames move keeps ahead without bursts of work.
enum { PACE = 3, PIECE = 256 };

static void finish_stretch(pv_lookout *lookout, pv_reversed_lookout *reversed, int early) {
    const int same_stop = lookout->history / 8; // seen from both sides of a stretch's edge
    while (reversed->count) {
        const int64_t stop = reversed->stops[--reversed->count];
        if (stop > reversed->latest + same_stop && lookout->count < PV_MOST_PENDING)
            lookout->pending[lookout->count++] = (reversed->latest = stop) - early;
    }
    lookout->scanned += lookout->history;
    reversed->fed = 0;
}

static void feed(pv_lookout *lookout, pv_reversed_lookout *reversed, pv_tape tape, int early) {
    const int history = lookout->history;
    const int64_t far_end = lookout->scanned + 2 * (int64_t)history;
    float samples[PIECE], scratch[PIECE];
    pv_onset found[PV_MOST_PENDING];
    if (!reversed->fed)
        pv_detector_clear(lookout->detector);
    tape.reversed = false;
    pv_tape_read_mono(&tape, reversed->fed - far_end, PIECE, samples, scratch);
    const int onsets = pv_detector_feed(lookout->detector, samples, PIECE, found,
                                        PV_MOST_PENDING - reversed->count);
    for (int i = 0; i < onsets; i++)
        if (found[i].position > history * 7 / 8)
            reversed->stops[reversed->count++] = far_end - found[i].position;
    reversed->fed += PIECE;
    if (reversed->fed >= 2 * history + pv_detector_lag(lookout->detector))
        finish_stretch(lookout, reversed, early);
}

bool pv_lookout_scan_reversed(pv_lookout *lookout, pv_reversed_lookout *reversed,
                              const pv_frame *frame, int64_t until, int early) {
    const bool follows_on = pv_lookout_follows_on(lookout, frame);
    if (!lookout->scanning)
        return false;
    if (!follows_on) {
        lookout->scanned = frame->centre;
        *reversed = (pv_reversed_lookout){.latest = frame->centre - lookout->history / 8};
    }
    until += early;
    int64_t allowance = follows_on ? PACE * frame->advance : 0;
    for (;
         lookout->scanned < until || (allowance > 0 && lookout->scanned < until + lookout->history);
         allowance -= PIECE)
        feed(lookout, reversed, *frame->tape, early);
    return follows_on;
}
