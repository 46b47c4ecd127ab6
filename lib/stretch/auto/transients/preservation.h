// Our own transient handling. Attacks are found ahead on the tape; frames run through each at speed
// 1, timed so that it sounds exactly when the playhead reaches it, and the time is made up between.
#ifndef PV_AUTO_PRESERVATION_H
#define PV_AUTO_PRESERVATION_H

#include "stretch/mode.h"

extern const pv_transients pv_transients_preservation;

#endif
