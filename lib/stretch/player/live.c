#include "stretch/player/live.h"

#include "dsp/fade.h"
#include "dsp/ring.h"
#include "dsp/vector.h"
#include "stretch/settings.h"

enum {
    MOST_KEPT = 3 * PV_LARGEST_WINDOW,
    MARGIN = 4 * PV_LARGEST_WINDOW, // the delay, and a frame's reach back from there
    FADE_IN = 256,
};

struct pv_live {
    pv_arena arena;
    int channels;
    bool fades_in;
    pv_ring rings[PV_MOST_CHANNELS];
    float *kept;
    int64_t kept_first;
    int kept_count;
};

static void read_live(void *owner, int channel, int64_t first, int count, float *samples) {
    const pv_live *live = owner;
    const int64_t into_kept = first - live->kept_first;
    if (into_kept >= 0 && into_kept + count <= live->kept_count)
        pv_copy(samples, live->kept + channel * MOST_KEPT + into_kept, count);
    else
        pv_ring_read(live->rings + channel, first, count, samples);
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
    live->kept = PV_TAKE(&live->arena, float, channels *MOST_KEPT);
    for (int c = 0; c < channels; c++)
        live->rings[c] = pv_ring_create(&live->arena, length + MARGIN);
    if (live->arena.failed) {
        pv_live_destroy(live);
        return NULL;
    }
    for (int c = 0; older && c < channels; c++) {
        const int count =
            (int)pv_clamp((double)older->rings[c].written, 0, pv_min(inherit, MOST_KEPT));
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

void pv_live_write(pv_live *live, const float *const *inputs, int offset, int count) {
    for (int c = 0; c < live->channels; c++)
        pv_ring_write(live->rings + c, inputs[c] + offset, count);
}

void pv_live_clear(pv_live *live) {
    for (int c = 0; c < live->channels; c++)
        pv_ring_clear(live->rings + c);
    live->kept_count = 0;
    live->fades_in = true;
}

void pv_live_keep(pv_live *live, int64_t centre, int reach) {
    const int64_t first = centre - reach;
    const int count =
        (int)pv_clamp((double)(written(live) - first), 0, pv_min(2 * reach, MOST_KEPT));
    if (first == live->kept_first && count == live->kept_count)
        return;
    live->kept_first = first;
    live->kept_count = count;
    for (int c = 0; c < live->channels; c++)
        pv_ring_read(live->rings + c, first, count, live->kept + c * MOST_KEPT);
}
