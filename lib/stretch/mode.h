// What the engine asks of a mode, and of a way of handling transients.
//
// A mode changes time only. It is handed frames that lie anywhere on the tape, and adds them to a
// stream a hop apart. The stream runs at the source's own rate and pitch; the engine resamples
// it afterwards, which is what transposes.
#ifndef PV_MODE_H
#define PV_MODE_H

#include "dsp/arena.h"
#include "stretch/player/tape/tape.h"
#include "stretch/settings.h"

#include <math.h>
#include <stdint.h>

// What a mode is built for.
typedef struct {
    int channels, size, overlap;
    double rate; // of the source, and so of the stream
    bool live;   // delay then matters more than cost
    int delay;   // of live input, in samples. It follows from `measure`, which is not told
    int passes;  // when rendering, how often a mode may go over the whole sound; otherwise 0
    int linking; // of the channels. A mode is never given several that are to be apart
    uint32_t seed;
} pv_shape;

// What it answers; all but `steps` in samples.
typedef struct {
    int hop;
    int longest_hop;   // if the mode has `choose_stride`; `hop` is then the shortest
    int lead;          // a frame adds to the stream from -lead to before +lead; at least half a hop
    int behind, ahead; // and reads the tape from -behind to before +ahead
    int late;          // what a frame adds belongs this much earlier; 0 unless there are `passes`
    int steps;         // pieces of about equal cost, which the engine spreads over the hop's blocks
    // Live, a mode that predicts what it cannot read yet needs the tape only as far as it adds to
    // the stream, and so can meet any delay. This is how far it may read if none is asked for.
    int usual_ahead;
} pv_geometry;

// From one frame's centre to the next, and how far each of the two reaches towards the other.
typedef struct {
    int hop, lead;
} pv_stride;

#define PV_NO_ATTACK INT64_MAX

typedef struct pv_reset pv_reset;

// An attack, from a first frame's centre: how far it is on the tape, and when it is due in the
// stream. Both are infinite if there is none.
typedef struct {
    double distance, due;
} pv_attack_ahead;

#define PV_NO_ATTACK_AHEAD ((pv_attack_ahead){INFINITY, INFINITY})

typedef struct {
    pv_tape *tape;
    const pv_tone *tone;
    float *const *stream; // a channel, pointing at the frame's centre

    int hop, next_hop;   // in the stream: from the last frame to this one, and on to the next
    int lead, next_lead; // of those strides: it adds to the stream from -lead to before +next_lead

    double nominal;  // where the playhead puts the frame on the tape
    double speed;    // of the playhead, in tape samples a stream sample; never negative
    double distance; // in stream samples, from what is being heard to the frame's centre
    int64_t centre;  // where the frame is: `nominal`, unless transient handling moves it
    int64_t advance; // of `centre` since the last frame
    int64_t known;   // the tape can be read before this sample
    int64_t latest;  // so `centre` may be no later than this
    bool first;      // there is no earlier frame: forget all history
    bool jumped;     // first, or `nominal` does not follow on from the last frame's
    bool opening;    // centred before playing began; such frames run at speed 1
    bool synced;     // an attack that playing starts on keeps its time like any other
    bool settling;   // the speed is 1: drift back to the source's own phases
    bool covered;    // grains are heard in its place, so it may be rough

    float pitch; // the stream will be transposed by this ratio
    float top;   // leave out all above this fraction of the Nyquist frequency, or it will alias

    // From transient handling.
    bool fresh;            // take the source's own phases
    int64_t attack;        // the next one on the tape, or PV_NO_ATTACK
    int attack_length;     // to where it stops dead, if it is reversed or the ending; otherwise 0
    bool attack_is_ending; // the source's last moment, which is kept whole
    pv_reset *reset;       // resets phases peak by peak; may be NULL
} pv_frame;

typedef struct {
    // May return anything once the arena has failed. `geometry` is the mode's.
    void *(*create)(pv_arena *arena, const pv_shape *shape, const pv_geometry *geometry);
    // Called before the mode sees the frame. May change `centre` and the transient fields;
    // `advance` is kept true to `centre` by the engine afterwards.
    void (*steer)(void *state, pv_frame *frame);
    // The next two may be NULL. Before a first frame, this does a share, from 0 to 1, of the search
    // that it will need. Every start begins with a share of 0.
    void (*prepare)(void *state, const pv_frame *frame, double share);
    // And this does enough to tell the first two attacks within `reach`. One that playing starts on
    // is at 0, and due then.
    void (*look_ahead)(void *state, const pv_frame *frame, int reach, pv_attack_ahead *attacks);
    bool per_peak; // it sets `reset`
} pv_transients;

typedef struct {
    const char *name;
    int size, live_size;             // of its default window, at the reference rate
    bool is_vocoder;                 // the papers' transient handling has a meaning in it
    bool takes_reset;                // and so has `frame->reset`
    bool resynthesises;              // even at speed 1, its output is not its input
    bool has_mix;                    // it reads the tone's `mix`
    bool has_psola;                  // see stretch/psola/psola.h
    const pv_transients *transients; // its own choice, or NULL
    bool times_attacks;              // by itself, with no transient handling

    // Must not allocate.
    pv_geometry (*measure)(const pv_shape *shape);
    // May return anything once the arena has failed.
    void *(*create)(pv_arena *arena, const pv_shape *shape);
    // Called with steps 0, 1, ... for each frame. Never allocates.
    void (*step)(void *state, const pv_frame *frame, int step);
    // The stride after the frame that is about to begin. NULL if it is always the same.
    pv_stride (*choose_stride)(const void *state, double pitch, bool first, int most_lead);
} pv_mode;

static inline bool pv_tone_moves_partials(const pv_tone *tone) {
    return tone->freq_shift != 0 || tone->warp != 1 || tone->freq_map.count;
}

const pv_mode *pv_mode_of(const pv_stretch_settings *settings);
const pv_transients *pv_transients_of(const pv_stretch_settings *settings); // NULL for none

// Whether any part of the sound has a gain other than 1.
static inline bool pv_tone_is_mixed(const pv_tone *tone) {
    return tone->mix[PV_SINES] != 1 || tone->mix[PV_NOISE] != 1 || tone->mix[PV_ATTACKS] != 1;
}

#endif
