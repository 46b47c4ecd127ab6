#include "stretch/player/drives/drive.h"

extern const pv_drive pv_drive_speed, pv_drive_scrub, pv_drive_sync, pv_drive_live,
    pv_drive_live_scrub;

const pv_drive *pv_drive_of(const pv_stretch_settings *settings) {
    if (settings->live)
        return settings->scrub ? &pv_drive_live_scrub : &pv_drive_live;
    return settings->scrub ? &pv_drive_scrub : settings->sync ? &pv_drive_sync : &pv_drive_speed;
}
