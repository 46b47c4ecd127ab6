#include "analysis/stream.h"

#include "analysis/melody.h"
#include "dsp/numbers.h"
#include "dsp/offset.h"
#include "dsp/vector.h"

enum { INHERITED_FRAMES = PV_MELODY_FRAMES + 1 }; // more than a splitter's frames overlap, too
enum { FADE = 64 }; // samples over which an inherited signal begins, since its start is a cut

static int past(int size) {
    return (PV_MELODY_FRAMES - 1) * size;
}

static int span(int size) {
    return past(size) + size + size / 4;
}

pv_stream pv_stream_create(pv_arena *arena, int size, int backlog) {
    pv_stream stream = {.size = size, .backlog = backlog};
    stream.ring = pv_ring_create(arena, span(size) + backlog);
    stream.excerpt = PV_TAKE(arena, float, span(size));
    stream.offset = PV_TAKE(arena, pv_offset_meter, 1);
    if (stream.offset)
        *stream.offset = pv_offset_meter_create(pv_offset_window_for(size), PV_OFFSET_FOR_ANALYSIS);
    return stream;
}

void pv_stream_clear(pv_stream *stream) {
    pv_ring_clear(&stream->ring);
    stream->started = false;
    stream->seen = stream->measured = 0;
    *stream->offset = pv_offset_meter_create(stream->offset->window, PV_OFFSET_FOR_ANALYSIS);
}

void pv_stream_inherit(pv_stream *stream, const pv_stream *old) {
    const int64_t end = old->ring.written;
    const int room = pv_min(old->ring.capacity, stream->size * INHERITED_FRAMES);
    const int64_t first = end > room ? end - room : 0;
    for (int64_t at = first; at < end; at += FADE) {
        float piece[FADE];
        const int count = pv_min((int)(end - at), FADE);
        pv_ring_read(&old->ring, at, count, piece);
        for (int i = 0; i < count && at == first && first > 0; i++)
            piece[i] *= (float)i / FADE;
        pv_ring_write(&stream->ring, piece, count);
    }
    stream->seen = stream->measured = stream->ring.written;
    stream->offset->estimate = stream->offset->certain = old->offset->certain;
}

// A hop that has just been shortened owes no frames for the time before.
static int64_t next_due(const pv_stream *stream, int hop) {
    const int64_t lost = stream->ring.written - stream->backlog;
    const int64_t earliest = stream->seen > lost ? stream->seen : lost;
    const int64_t due = stream->started ? stream->last_due + hop : stream->size;
    return due > earliest ? due : earliest;
}

bool pv_stream_is_due(pv_stream *stream, int hop) {
    if (next_due(stream, hop) <= stream->ring.written)
        return true;
    stream->seen = stream->ring.written;
    return false;
}

// What a long hop has let fall out of the ring is passed over.
static void measure_offset(pv_stream *stream, int64_t end) {
    const int64_t oldest = stream->ring.written - stream->ring.capacity;
    if (stream->measured < oldest) {
        stream->measured = oldest;
        pv_offset_meter_restart(stream->offset, stream->offset->window);
    }
    for (int count; stream->measured < end; stream->measured += count) {
        count = (int)fmin(stream->size, (double)(end - stream->measured));
        pv_ring_read(&stream->ring, stream->measured, count, stream->excerpt);
        pv_offset_meter_feed(stream->offset, stream->excerpt, count);
    }
}

pv_excerpt pv_stream_read(pv_stream *stream, int64_t end, int advance) {
    const int lag = stream->size / 4;
    measure_offset(stream, end < stream->ring.written ? end : stream->ring.written);
    pv_ring_read(&stream->ring, end - stream->size - past(stream->size), span(stream->size),
                 stream->excerpt);
    if (stream->offset->certain != 0)
        pv_add_constant(stream->excerpt, -stream->offset->certain, span(stream->size));
    return (pv_excerpt){stream->excerpt + past(stream->size), lag, advance, past(stream->size)};
}

pv_excerpt pv_stream_take(pv_stream *stream, int hop, int lookahead) {
    const int64_t due = next_due(stream, hop), end = due - lookahead;
    const int64_t advance = stream->started ? end - stream->last_end : hop;
    stream->last_due = due;
    stream->last_end = end;
    stream->started = true;
    return pv_stream_read(stream, end, (int)pv_clamp((double)advance, 0, INT32_MAX));
}
