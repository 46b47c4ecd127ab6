#include "stretch/transients/reversed_scan.h"

#include "dsp/numbers.h"

// A stretch is `history` long, and the detector hears as much again before it. Feeding three
// samples for each that the frames move keeps ahead without bursts of work.
enum { PACE = 3, PIECE = 256 };

static void finish_stretch(pv_attack_scan *scan, pv_reversed_scan *reversed, int early) {
    const int same_stop = scan->history / 8; // seen from both sides of a stretch's edge
    while (reversed->count) {
        const int64_t stop = reversed->stops[--reversed->count];
        if (stop > reversed->latest + same_stop && scan->count < PV_MOST_PENDING)
            scan->pending[scan->count++] = (reversed->latest = stop) - early;
    }
    scan->scanned += scan->history;
    reversed->fed = 0;
}

static void feed(pv_attack_scan *scan, pv_reversed_scan *reversed, pv_tape tape, int early) {
    const int history = scan->history;
    const int64_t far_end = scan->scanned + 2 * (int64_t)history;
    float samples[PIECE], scratch[PIECE];
    pv_onset found[PV_MOST_PENDING];
    if (!reversed->fed)
        pv_detector_clear(scan->detector);
    tape.reversed = false;
    pv_tape_read_mono(&tape, reversed->fed - far_end, PIECE, samples, scratch);
    const int onsets =
        pv_detector_feed(scan->detector, samples, PIECE, found, PV_MOST_PENDING - reversed->count);
    for (int i = 0; i < onsets; i++)
        if (found[i].position > history * 7 / 8)
            reversed->stops[reversed->count++] = far_end - found[i].position;
    reversed->fed += PIECE;
    if (reversed->fed >= 2 * history + pv_detector_lag(scan->detector))
        finish_stretch(scan, reversed, early);
}

static void restart(pv_attack_scan *scan, pv_reversed_scan *reversed, const pv_frame *frame) {
    scan->count = 0;
    scan->scanned = scan->origin = frame->centre;
    *reversed = (pv_reversed_scan){.latest = frame->centre - scan->history / 8};
}

void pv_reversed_scan_prepare(pv_attack_scan *scan, pv_reversed_scan *reversed,
                              const pv_frame *frame, int64_t until, int early, double share) {
    if (share == 0 || frame->speed > scan->fastest) {
        pv_attack_scan_prepare(scan, frame, until, 0);
        return;
    }
    if (!scan->prepared)
        restart(scan, reversed, frame);
    scan->prepared = true;
    // A stretch takes twice its own length to hear.
    const double stretches = ceil((double)(until + early - scan->origin) / scan->history);
    const double due = fmin(share, 1) * stretches * scan->history;
    while ((double)(scan->scanned - scan->origin) + pv_min(reversed->fed / 2, scan->history - 1) <
           due)
        feed(scan, reversed, *frame->tape, early);
}

bool pv_reversed_scan_advance(pv_attack_scan *scan, pv_reversed_scan *reversed,
                              const pv_frame *frame, int64_t until, int early) {
    const int found = scan->count;
    const bool prepared = scan->prepared, follows_on = pv_attack_scan_follows_on(scan, frame);
    scan->prepared = false;
    if (!scan->scanning)
        return false;
    if (prepared)
        scan->count = found;
    else if (!follows_on)
        restart(scan, reversed, frame);
    until += early;
    int64_t allowance = follows_on ? PACE * frame->advance : 0;
    for (; scan->scanned < until || (allowance > 0 && scan->scanned < until + scan->history);
         allowance -= PIECE)
        feed(scan, reversed, *frame->tape, early);
    return follows_on;
}
