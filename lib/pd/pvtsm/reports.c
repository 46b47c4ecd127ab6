// What the DSP routine has to tell, and the clock that tells it.
#include "pd/pvtsm/object.h"

#include <math.h>

#define QUIET_MS 10000   // a signal has to be good for this long before it is complained of again
enum { MOST_LAPS = 64 }; // that are told at once; a loop can be a sample long

static const struct {
    int signal;
    const char *name;
    int least, most;
} limits[PVTSM_CONTROLS] = {
    {PV_BAD_PHASE, "phase", 0, 1},
    {PV_BAD_SPEED, "speed", -PV_FASTEST_SPEED, PV_FASTEST_SPEED},
    {PV_BAD_TRANSPOSITION, "transposition", -PV_MOST_SEMITONES, PV_MOST_SEMITONES},
};

static void note_bad_signals(pvtsm_reports *reports, int bad) {
    for (int i = 0; bad && i < PVTSM_CONTROLS; i++) {
        if (!(bad & limits[i].signal))
            continue;
        if (clock_getlogicaltime() >= reports->quiet_until[i])
            reports->bad_signals |= limits[i].signal;
        reports->quiet_until[i] = clock_getsystimeafter(QUIET_MS);
    }
}

void pvtsm_reports_note(pvtsm *x, int samples) {
    pvtsm_reports *reports = &x->reports;
    const pv_stretcher *stretcher = x->stretcher;
    if (x->signals || x->settings.sync)
        note_bad_signals(reports, pv_stretcher_take_bad_signals(x->stretcher));
    if (reports->every_ms > 0) {
        const bool moves = pv_stretcher_is_playing(stretcher) && !pv_stretcher_is_paused(stretcher);
        reports->since_ms = moves ? reports->since_ms + 1000.0 * samples / x->settings.rate : 0;
    }
    if (reports->bad_signals ||
        (reports->every_ms > 0 &&
         (reports->since_ms >= reports->every_ms || reports->lap < pv_stretcher_laps(stretcher))))
        clock_delay(reports->clock, 0);
}

void pvtsm_reports_restart(pvtsm *x) {
    x->reports.since_ms = 0;
    x->reports.lap = pv_stretcher_laps(x->stretcher);
}

// A reply may change or delete the object.
void pvtsm_reports_send(pvtsm *x) {
    pvtsm_reports *reports = &x->reports;
    for (int i = 0; i < PVTSM_CONTROLS; i++)
        if (reports->bad_signals & limits[i].signal)
            pd_error(x, PVTSM_NAME ": the %s inlet takes numbers from %d to %d, and ignores others",
                     limits[i].name, limits[i].least, limits[i].most);
    reports->bad_signals = 0;
    if (reports->lap < pv_stretcher_laps(x->stretcher) - MOST_LAPS)
        reports->lap = pv_stretcher_laps(x->stretcher) - MOST_LAPS;
    while (reports->every_ms > 0 && reports->lap < pv_stretcher_laps(x->stretcher))
        if (!pvtsm_reply(x, "lap", (double)++reports->lap))
            return;
    if (reports->every_ms > 0 && reports->since_ms >= reports->every_ms) {
        reports->since_ms = fmod(reports->since_ms, reports->every_ms);
        pvtsm_reply(x, "position", pv_stretcher_position(x->stretcher));
    }
}
