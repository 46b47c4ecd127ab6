// A stretcher is its parts, each of which may call only those above it here. Three files give the
// public calls: stretcher.c creates and configures, commands.c starts and stops, engine.c runs.
#ifndef PV_ENGINE_H
#define PV_ENGINE_H

#include "stretch/player/drives/drive.h"
#include "stretch/relay.h"

struct pv_stretcher {
    pv_arena arena;
    pv_stretch_settings settings;
    pv_reason refusal;

    pv_live *input; // NULL unless it is live
    pv_relay
        relay; // to that, since a frame that is under way keeps its source when that is replaced
    pv_timemap map;
    pv_playhead playhead;
    pv_control speed_signal;
    pv_transposition transposition;
    pv_deck deck;
    pv_fader fader;
    pv_transport transport;
    pv_range range;
    const pv_drive *drive;
    void *drive_state;
    int bad_signals; // that the drive has met
};

#endif
