// When the object may wait for the disk. Under `autowait` that is only where nobody can hear it:
// while Pd runs well ahead of the clock, as under -batch, or just after Pd has been held up anyway.
#include "pd/pvtsm/object.h"

#include "dsp/numbers.h"
#include "file/worker.h"

#define GRACE_MS 250   // after being held up. By then a Pd that races has shown it
#define LEAST_LEAD 0.1 // seconds: more than filling an audio buffer gains
#define MOST_LEAD 1.0
#define RACING 2 // times as fast as the clock, which no sound card's drift comes near

void pvtsm_patience_renew(pvtsm *x) {
    x->patience.until = clock_getsystimeafter(GRACE_MS);
}

bool pvtsm_may_wait(pvtsm *x) {
    pvtsm_patience *patience = &x->patience;
    if (patience->waits || !patience->is_automatic)
        return patience->waits;
    const double real = pv_real_seconds(), logical = clock_getlogicaltime();
    const double gain =
        clock_gettimesince(patience->logical) / 1000 / RACING - (real - patience->real);
    patience->lead = pv_clamp(patience->lead + gain, 0, MOST_LEAD);
    patience->real = real;
    patience->logical = logical;
    return patience->lead > LEAST_LEAD || logical < patience->until;
}
