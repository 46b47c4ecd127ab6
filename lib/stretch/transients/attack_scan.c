#include "stretch/transients/attack_scan.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "onset/hearing.h"

#include <math.h>
#include <string.h>

// To the detector, wherever it starts is an attack; it needs most of this to get over that.
#define HISTORY_SECONDS 0.1
#define USUALLY_FASTEST 4.0
enum { PIECE = 512 };

pv_attack_scan pv_attack_scan_create(pv_arena *arena, pv_onset_method method, double rate) {
    pv_detector *detector = pv_detector_create(arena, method, rate);
    if (detector) {
        pv_detector_set_silence(detector, 0); // a sound is stretched alike at any level
        pv_detector_skip_feet(detector);      // frames keep a lead of their own
    }
    return (pv_attack_scan){.detector = detector,
                            .history = (int)(HISTORY_SECONDS * rate),
                            .instant = (int)(PV_INSTANT_SECONDS * rate),
                            .fastest = USUALLY_FASTEST};
}

// Half the swing, which an offset does not add to.
static void foresee(pv_attack_scan *scan, pv_tape *tape, int count) {
    float samples[PIECE], scratch[PIECE], lowest = INFINITY, highest = -INFINITY;
    pv_tape_read_mono(tape, scan->scanned + scan->history, count, samples, scratch);
    pv_extremes(&lowest, &highest, samples, count);
    pv_detector_expect(scan->detector, (highest - lowest) / 2);
}

static void feed(pv_attack_scan *scan, pv_tape *tape, int count) {
    float samples[PIECE], scratch[PIECE];
    pv_onset found[PV_MOST_PENDING];
    pv_tape_read_mono(tape, scan->scanned, count, samples, scratch);
    const int onsets =
        pv_detector_feed(scan->detector, samples, count, found, PV_MOST_PENDING - scan->count);
    for (int i = 0; i < onsets; i++)
        if (scan->origin + found[i].position > scan->first)
            scan->pending[scan->count++] = scan->origin + found[i].position;
    scan->scanned += count;
}

bool pv_attack_scan_follows_on(pv_attack_scan *scan, const pv_frame *frame) {
    const bool follows_on = scan->scanning && !frame->jumped && frame->speed <= scan->fastest;
    scan->scanning = frame->speed <= scan->fastest;
    if (!follows_on)
        scan->count = 0;
    return follows_on;
}

// Finds attacks anew after `first`. Before its range the tape is at rest, which the detector is
// spared.
static void rescan(pv_attack_scan *scan, const pv_frame *frame, int64_t first) {
    pv_detector_clear(scan->detector);
    scan->first = first;
    scan->scanned = first - scan->history * 3 / 4;
    for (; scan->scanned + 2 * (int64_t)PIECE < pv_tape_start(frame->tape) &&
           scan->scanned < frame->centre;
         scan->scanned += PIECE)
        foresee(scan, frame->tape, PIECE);
    scan->origin = scan->scanned;
    scan->edition = frame->tape->edition;
    while (scan->count && scan->pending[scan->count - 1] > first)
        scan->count--;
}

static void restart(pv_attack_scan *scan, const pv_frame *frame) {
    scan->count = 0;
    rescan(scan, frame, frame->centre - scan->history + scan->history * 3 / 4);
}

static void scan_until(pv_attack_scan *scan, const pv_frame *frame, int64_t end) {
    while (scan->scanned < end) {
        const int count = end - scan->scanned < PIECE ? (int)(end - scan->scanned) : PIECE;
        if (frame->known == INT64_MAX)
            foresee(scan, frame->tape, count);
        feed(scan, frame->tape, count);
    }
}

void pv_attack_scan_prepare(pv_attack_scan *scan, const pv_frame *frame, int64_t until,
                            double share) {
    if (share == 0 || frame->speed > scan->fastest) {
        scan->prepared = false;
        scan->count = 0;
        return;
    }
    if (!scan->prepared)
        restart(scan, frame);
    scan->prepared = true;
    const double pieces = round(fmin(share, 1) * (double)(until - scan->origin) / PIECE);
    scan_until(scan, frame, scan->origin + (int64_t)pieces * PIECE);
}

void pv_attack_scan_look_ahead(pv_attack_scan *scan, const pv_frame *frame, int reach,
                               pv_attack_ahead *attacks) {
    pv_attack_scan_prepare(scan, frame, frame->centre + reach + PIECE, 1);
    attacks[0] = attacks[1] = PV_NO_ATTACK_AHEAD;
    for (int i = 0, found = 0; i < scan->count && found < 2; i++) {
        const double distance = (double)(scan->pending[i] - frame->centre);
        if (distance < scan->instant) {
            attacks[0] = (pv_attack_ahead){0, 0};
            found = 1;
        } else if (distance < reach) {
            attacks[found++] = (pv_attack_ahead){distance, distance / (frame->speed + PV_TINY)};
        }
    }
}

bool pv_attack_scan_advance(pv_attack_scan *scan, const pv_frame *frame, int64_t until) {
    const int found = scan->count;
    const bool prepared = scan->prepared, follows_on = pv_attack_scan_follows_on(scan, frame);
    scan->prepared = false;
    if (!scan->scanning)
        return false;
    if (prepared)
        scan->count = found;
    else if (!follows_on)
        restart(scan, frame);
    else if (scan->edition != frame->tape->edition) // frames are committed to what is nearer
        rescan(scan, frame, frame->centre + scan->history / 4);
    until += pv_detector_lag(scan->detector);
    scan_until(scan, frame, until < frame->known ? until : frame->known);
    return follows_on;
}

int64_t pv_attack_scan_take(pv_attack_scan *scan) {
    const int64_t first = scan->pending[0];
    memmove(scan->pending, scan->pending + 1, (size_t)--scan->count * sizeof first);
    return first;
}
