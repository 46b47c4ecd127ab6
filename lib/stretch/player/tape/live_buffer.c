#include "stretch/player/tape/live_buffer.h"

#include "dsp/fade.h"
#include "dsp/ring.h"
#include "dsp/vector.h"
#include "stretch/settings.h"

enum {
    USUAL_ROOM = 3 * PV_LARGEST_WINDOW,
    MARGIN = 4 * PV_LARGEST_WINDOW, // the delay, and a frame's reach back from there
    FADE_IN = 256,
};

// What is kept is copied only as the ring comes round to it, so keeping takes no time.
struct pv_live {
    pv_arena arena;
    int channels;
    bool fades_in;
    pv_ring rings[PV_MOST_CHANNELS];
    float *kept; // `room` samples a channel
    int room;
    int64_t kept_first;
    int kept_count, copied;
};

static float *kept_of(const pv_live *live, int channel) {
    return live->kept + (size_t)channel * (size_t)live->room;
}

static void read_live(void *owner, int channel, int64_t first, int count, float *samples) {
    const pv_live *live = owner;
    const int64_t into_kept = first - live->kept_first;
    const int start = (int)pv_clamp((double)-into_kept, 0, count);
    const int end = (int)pv_clamp((double)(live->copied - into_kept), start, count);
    pv_ring_read(live->rings + channel, first, count, samples);
    if (end > start)
        pv_copy(samples + start, kept_of(live, channel) + (into_kept + start), end - start);
    for (int i = 0; live->fades_in && i < count && first + i < FADE_IN; i++)
        samples[i] *= pv_fade((float)(first + i) / FADE_IN);
}

static int64_t written(void *owner) {
    return ((pv_live *)owner)->rings[0].written;
}

pv_source pv_live_source(pv_live *live) {
    return (pv_source){read_live, written, live};
}

pv_live *pv_live_create(int channels, int length, const pv_live *older, int inherit) {
    pv_arena arena = {0};
    pv_live *live = PV_TAKE(&arena, pv_live, 1);
    if (!live)
        return NULL;
    live->arena = arena;
    live->channels = channels;
    live->room = USUAL_ROOM;
    live->kept = PV_TAKE(&live->arena, float, channels *USUAL_ROOM);
    for (int c = 0; c < channels; c++)
        live->rings[c] = pv_ring_create(&live->arena, length + MARGIN);
    if (live->arena.failed) {
        pv_live_destroy(live);
        return NULL;
    }
    for (int c = 0; older && c < channels; c++) {
        const int count =
            (int)pv_clamp((double)older->rings[c].written, 0, pv_min(inherit, USUAL_ROOM));
        live->rings[c].written = older->rings[c].written - count;
        pv_ring_read(older->rings + c, live->rings[c].written, count, live->kept);
        pv_ring_write(live->rings + c, live->kept, count);
    }
    return live;
}

void pv_live_destroy(pv_live *live) {
    if (live)
        pv_arena_release(&live->arena);
}

static void rescue(pv_live *live, int64_t before) {
    const int due = (int)pv_clamp((double)(before - live->kept_first), 0, live->kept_count);
    for (int c = 0; c < live->channels && due > live->copied; c++)
        pv_ring_read(live->rings + c, live->kept_first + live->copied, due - live->copied,
                     kept_of(live, c) + live->copied);
    live->copied = pv_max(live->copied, due);
}

void pv_live_write(pv_live *live, const float *const *inputs, int offset, int count) {
    if (live->copied < live->kept_count)
        rescue(live, written(live) + count - live->rings->capacity);
    for (int c = 0; c < live->channels; c++)
        pv_ring_write(live->rings + c, inputs[c] + offset, count);
}

void pv_live_clear(pv_live *live) {
    for (int c = 0; c < live->channels; c++)
        pv_ring_clear(live->rings + c);
    live->kept_count = live->copied = 0;
    live->fades_in = true;
}

void pv_live_keep(pv_live *live, int64_t first, int64_t count) {
    live->copied = first == live->kept_first ? live->copied : 0;
    live->kept_first = first;
    live->kept_count = count < live->room ? (int)count : live->room;
}

bool pv_live_is_reserved(const pv_live *live) {
    return live->room == live->rings->capacity;
}

bool pv_live_reserve(pv_live *live) {
    if (pv_live_is_reserved(live))
        return true;
    const int room = live->rings->capacity;
    float *kept = PV_TAKE(&live->arena, float, (size_t)live->channels *(size_t)room);
    live->arena.failed = false; // all else in it is whole, and this may be tried again
    if (!kept)
        return false;
    for (int c = 0; c < live->channels; c++)
        pv_copy(kept + (size_t)c * (size_t)room, kept_of(live, c), live->copied);
    live->kept = kept;
    live->room = room;
    return true;
}
