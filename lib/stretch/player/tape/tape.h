// The source as the modes see it: one endless sound that runs forwards and has no offset. A loop is
// unrolled, with its seams mended, and backwards is turned round. Beyond the edges of a range lies
// a prediction from within it, so a window there meets neither a cliff nor the next note.
#ifndef PV_TAPE_H
#define PV_TAPE_H

#include "dsp/arena.h"
#include "stretch/source.h"

typedef struct {
    int64_t start, end; // the same when there is no loop
    // 1 if playing comes into the loop from below, where the source then goes on as it is; -1 from
    // above; 0 if there are only laps.
    int way_in;
    // For this long, the end of a lap fades into the source before its start. If 0, it fades
    // briefly into a prediction of that, which lets no other sound in.
    int overlap;
} pv_loop;

static inline bool pv_loops(pv_loop loop) {
    return loop.end > loop.start;
}

// The part of the source that may be heard. A zeroed struct is all of it, without edges.
typedef struct {
    int64_t start, end;
    bool bounded;
    int64_t source_length; // when bounded
    pv_loop loop;          // within it
} pv_bounds;

typedef struct {
    pv_source source;
    int channels, first_channel; // of the source
    bool reversed;               // sample i is then sample -i
    bool stretched; // until then the source's own ends are not predicted past, and stay exact
    pv_bounds range;
    unsigned edition; // changes with the range: what was read before is then out of date
    float *offsets;   // a channel: what is taken off every sample
    int longest_seam, margin_length;
    struct pv_margin *margins; // a channel: before the start, after the end, and before the loop
} pv_tape;

// Windows reach `reach` samples from their centres.
pv_tape pv_tape_create(pv_arena *arena, int channels, double rate, int reach);

// A view of one channel, which holds until the tape is next changed.
pv_tape pv_tape_of_channel(const pv_tape *tape, int channel);

// Also makes the tape predict anew, since the source may have changed.
void pv_tape_set_range(pv_tape *tape, pv_bounds range);

void pv_tape_read(pv_tape *tape, int channel, int64_t first, int count, float *samples);
void pv_tape_read_with_offset(pv_tape *tape, int channel, int64_t first, int count, float *samples);

// For finding attacks: all channels as one, with their offsets, and at rest before the range.
// `scratch` holds `count` samples.
void pv_tape_read_mono(pv_tape *tape, int64_t first, int count, float *samples, float *scratch);
float pv_tape_mono_offset(const pv_tape *tape);

// On the tape: the range's first sample, and the first past it. Without edges they are far away.
#define PV_FAR (INT64_MAX / 4)
int64_t pv_tape_start(const pv_tape *tape);
int64_t pv_tape_end(const pv_tape *tape);

// How far it is from `place` to the start of the next lap, if it lies in the seam before that; or
// 0.
int pv_tape_seam_left(const pv_tape *tape, int64_t place);

// The first sample past the source, or PV_FAR if playing does not get there.
int64_t pv_tape_source_end(const pv_tape *tape);

#endif
