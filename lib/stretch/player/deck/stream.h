// What frames are added to, at the source's own rate and pitch, and the resampling that turns it
// into output.
#ifndef PV_DECK_STREAM_H
#define PV_DECK_STREAM_H

#include "stretch/player/deck/timing.h"

enum { PV_FASTEST_RATIO = 64 }; // four octaves up, from a source at four times our rate

typedef struct {
    int channels, capacity;
    int lead; // the longest of any frame
    pv_resampler *resampler;
    float *samples[PV_MOST_CHANNELS];
    int ready;    // the next frame's room starts here
    double read;  // where the next tick starts
    double ratio; // stream samples an output sample, at the end of the last tick
} pv_deck_stream;

// With room before them for the resampler, which may reach further back than a short frame does.
float *pv_deck_samples_create(pv_arena *arena, int count);

pv_deck_stream pv_deck_stream_create(pv_arena *arena, const pv_timing *timing);

// Empties it. The first frame will be centred on sample `lead`.
void pv_deck_stream_restart(pv_deck_stream *stream, double ratio);

// Where the next frame is centred.
static inline int pv_deck_stream_centre(const pv_deck_stream *stream) {
    return stream->ready + stream->lead;
}

// For a frame `hop` after the last. Points `at_centre` there, for each channel.
void pv_deck_stream_make_room(pv_deck_stream *stream, int hop, float **at_centre);

// Makes a tick from `samples`, which are the stream's own or numbered alike. Meanwhile the ratio
// glides from `last_ratio` to the stream's.
void pv_deck_stream_read(pv_deck_stream *stream, float *const *samples, double last_ratio,
                         float *const *outputs);

#endif
