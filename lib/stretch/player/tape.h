// The source as the modes see it: a loop is unrolled, with its seams mended, and backwards is
// turned round. So a mode only ever deals with one endless sound that runs forwards.
#ifndef PV_TAPE_H
#define PV_TAPE_H

#include "dsp/arena.h"
#include "stretch/source.h"

typedef struct {
    pv_source source;
    int channels;
    bool reversed;                   // sample i is then sample -i
    int64_t loop_start, loop_length; // no loop when the length is 0
    int longest_seam;
    float *lead_ins; // a channel: what would have come before the loop's start
    bool *lead_in_known;
} pv_tape;

pv_tape pv_tape_create(pv_arena *arena, int channels, double rate);

// Also makes the tape look at the loop's start anew, since the source may have changed.
void pv_tape_set_loop(pv_tape *tape, int64_t start, int64_t length);

void pv_tape_read(pv_tape *tape, int channel, int64_t first, int count, float *samples);

// The first sample past the source; INT64_MAX in a loop.
int64_t pv_tape_end(const pv_tape *tape);

// All channels as one, for finding attacks. `scratch` holds `count` samples.
void pv_tape_read_mono(pv_tape *tape, int64_t first, int count, float *samples, float *scratch);

#endif
