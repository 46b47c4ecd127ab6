// Serra's sines plus noise (Hammer 3.3), for `tms` to build on.
#ifndef PV_SMS_H
#define PV_SMS_H

#include "stretch/additive/tracks.h"
#include "stretch/spectral/noise.h"

typedef struct {
    pv_tracks *tracks;
    pv_noise noise;
    pv_spectrum factors;
    int *origins; // a bin of the noise: the one that it is moved from
} pv_sms;

// Its state is a pv_sms, and its first steps are those of pv_tracks_step.
extern const pv_mode pv_mode_sms;

#endif
