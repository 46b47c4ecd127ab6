// A signal cut into frames: the DSP routine writes it, and the frames are taken later.
#ifndef PV_STREAM_H
#define PV_STREAM_H

#include "analysis/listener.h"
#include "dsp/ring.h"

typedef struct {
    pv_ring ring;
    float *excerpt;
    int size, backlog;
    int64_t last_due, last_end; // of the last frame
    int64_t seen;               // no frame was due up to here
    bool started;
    struct pv_offset_meter *offset; // which frames are rid of
    int64_t measured;               // it has heard the signal up to here
} pv_stream;

// `backlog` samples may be written before the frames in them are taken; past that, some are lost.
pv_stream pv_stream_create(pv_arena *arena, int size, int backlog);

void pv_stream_clear(pv_stream *stream);

// Takes over the recent signal of a stream of another size, so that frames go on at once.
void pv_stream_inherit(pv_stream *stream, const pv_stream *old);

// Write to `ring`. The first frame is due once `size` samples have come.
bool pv_stream_is_due(pv_stream *stream, int hop);

// The frame that is due, ending `lookahead` samples earlier; at most a quarter of a frame.
pv_excerpt pv_stream_take(pv_stream *stream, int hop, int lookahead);

// The frame that ends at sample `end`, for a caller that keeps time itself.
pv_excerpt pv_stream_read(pv_stream *stream, int64_t end, int advance);

#endif
