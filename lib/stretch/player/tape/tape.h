// The source as the modes see it: one endless sound that runs forwards and has no offset. A loop is
// unrolled, with its seams mended, and backwards is turned round. Beyond the edges of a range lies
// a prediction from within it, so a window there meets neither a cliff nor the next note.
#ifndef PV_TAPE_H
#define PV_TAPE_H

#include "dsp/ring.h"
#include "stretch/source.h"

typedef struct {
    int64_t start, end; // the same when there is no loop
    // 1 if playing comes into the loop from below, where the source then goes on as it is; -1 from
    // above; 0 if there are only laps.
    int way_in;
    int fade; // for this long, the end of a lap fades into the source before the loop's start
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
    int64_t known_start,
        known_end; // what may be learnt from: the loop, and the range that it is in
} pv_bounds;

// What is done where one lap meets the next.
typedef enum {
    PV_SEAM_LEFT_ALONE, // they fit as they are
    PV_SEAM_SPLICED,    // the lap starts on an attack, so only the click is taken out
    PV_SEAM_CARRIED,    // a held sound is out of phase there: see carrier.h
} pv_seam;

// Laps that have been made anew. Sample i of a ring, from `oldest` on, is `origin` + i on the tape.
typedef struct {
    pv_ring *rings; // a channel
    int64_t origin, oldest;
} pv_remade;

typedef struct {
    pv_source source;
    int channels, first_channel; // of the source
    bool reversed;               // sample i is then sample -i
    bool stretched; // until then the source's own ends are not predicted past, and stay exact
    pv_bounds range;
    unsigned edition;  // changes with the range: what was read before is then out of date
    float *offsets;    // a channel: what is taken off every sample
    unsigned revision; // changes whenever the source may have
    pv_seam seam;
    const pv_remade *remade;          // NULL, or read in place of the tape's own laps
    int splice, blend, margin_length; // samples
    struct pv_margin *margins; // a channel: before the start, after the end, and before the loop
} pv_tape;

// Windows reach `reach` samples from their centres.
pv_tape pv_tape_create(pv_arena *arena, int channels, double rate, int reach);

// A view of one channel, which holds until the tape is next changed.
pv_tape pv_tape_of_channel(const pv_tape *tape, int channel);

// Also makes the tape predict anew, since the source may have changed.
void pv_tape_set_range(pv_tape *tape, pv_bounds range);

void pv_tape_forget_margins(pv_tape *tape);
void pv_tape_set_seam(pv_tape *tape, pv_seam seam);

void pv_tape_read(pv_tape *tape, int channel, int64_t first, int count, float *samples);
void pv_tape_read_with_offset(pv_tape *tape, int channel, int64_t first, int count, float *samples);
// Likewise, but never what is remade; and the source as it is, by its own numbers.
void pv_tape_read_plain(pv_tape *tape, int channel, int64_t first, int count, float *samples);
void pv_tape_read_source(const pv_tape *tape, int channel, int64_t first, int count,
                         float *samples);

// Of a channel, in a mix of them all. They are unequal, so that a pair in opposite phase stays.
static inline float pv_tape_mono_weight(int channel) {
    return channel % 2 ? 0.6f : 1;
}

// For finding attacks: all channels as one, plain, with their offsets, and at rest before the
// range. `scratch` holds `count` samples.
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
