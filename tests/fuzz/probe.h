// The Pd library `probe`, which tests load beside the sanitized objects.
#ifndef PV_TEST_PROBE_H
#define PV_TEST_PROBE_H

#include "pd/host.h"

// Says what is wrong, and where, and ends Pd.
_Noreturn void watch_fail(const char *what);
void watch_setup(void);
// Fails if an object's DSP routine is running.
void watch_forbid_in_dsp(const char *what);
// Makes the objects' `count`th allocation from now fail; 0 makes none. Returns how many they have
// made since the last call.
int watch_starve(int count);

void driver_setup(void);
// Runs the command that waits for the next reply, if there is one.
void driver_react(void);

typedef struct {
    double blocks, loud_blocks, replies;
} probe_counts;
extern probe_counts probe_seen;

#endif
