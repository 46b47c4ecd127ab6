#include "analysis/splitter.h"

#include "analysis/stream.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"

enum {
    OVERLAP = 4,
    HISTORY = 32768, // samples, kept for a splitter with longer frames to inherit
    LONGEST_FADE = 256,
};
#define HANN_SQUARED_SUM 1.5f // of four overlapping windows

struct pv_splitter {
    pv_stream stream;
    pv_listener *listener;
    pv_fft *fft;
    pv_spectrum kept;
    float *window, *sum; // `sum` begins with the deterministic samples of this hop
    int size, hop, played;
    float old_deterministic[LONGEST_FADE], old_stochastic[LONGEST_FADE];
    int fade, faded;
};

pv_splitter *pv_splitter_create(pv_arena *arena, int size) {
    pv_splitter *splitter = PV_TAKE(arena, pv_splitter, 1);
    if (!splitter)
        return NULL;
    splitter->size = size;
    splitter->hop = size / OVERLAP;
    splitter->stream = pv_stream_create(arena, size, pv_max(HISTORY, size));
    splitter->listener = pv_listener_create(arena, size, 0);
    splitter->fft = pv_fft_create(arena, size);
    splitter->kept = pv_spectrum_create(arena, size);
    splitter->window = pv_hann_create(arena, size);
    splitter->sum = PV_TAKE(arena, float, size);
    if (arena->failed)
        return NULL;
    pv_scale(splitter->window, splitter->window, 1 / (HANN_SQUARED_SUM * (float)size), size);
    return splitter;
}

int pv_splitter_latency(int size) {
    return size + size / 4;
}

void pv_splitter_clear(pv_splitter *splitter) {
    pv_stream_clear(&splitter->stream);
    pv_listener_clear_peaks(splitter->listener);
    pv_zero(splitter->sum, splitter->size);
    splitter->played = splitter->fade = 0;
}

// Adds the frame whose lookahead ends at sample `end`.
static void add_frame(pv_splitter *splitter, int64_t end, const pv_analysis_settings *settings) {
    const int size = splitter->size, hop = splitter->hop;
    pv_analysis_settings quick = *settings;
    quick.estimator = PV_ESTIMATOR_PARABOLIC; // regions do not depend on it
    const pv_analysis *analysis = pv_listener_find(
        splitter->listener, pv_stream_read(&splitter->stream, end - hop, hop), &quick);
    pv_copy(splitter->sum, splitter->sum + hop, size - hop);
    pv_zero(splitter->sum + size - hop, hop);
    if (analysis->peaks->count == 0)
        return;
    pv_spectrum_clear(splitter->kept, size / 2 + 1);
    for (int i = 0; i < analysis->peaks->count; i++) {
        const pv_peak *peak = analysis->peaks->peak + i;
        const int first = peak->bin - peak->lower;
        pv_spectrum_copy(pv_spectrum_from(splitter->kept, first),
                         pv_spectrum_from(analysis->frame->views->now, first),
                         peak->lower + 1 + peak->upper);
    }
    pv_add_product(splitter->sum, pv_fft_inverse(splitter->fft, splitter->kept), splitter->window,
                   size);
}

void pv_splitter_inherit(pv_splitter *splitter, pv_splitter *old,
                         const pv_analysis_settings *settings) {
    pv_stream_inherit(&splitter->stream, &old->stream);
    for (int back = OVERLAP - 1; back >= 0; back--)
        add_frame(splitter, splitter->stream.ring.written - back * splitter->hop, settings);
    // The old one is late, so it has this much to play without any more input.
    splitter->fade = pv_min(LONGEST_FADE, old->size);
    pv_splitter_process(old, splitter->old_stochastic, splitter->old_deterministic,
                        splitter->old_stochastic, splitter->fade, settings);
}

static void fade_from_old(pv_splitter *splitter, float *deterministic, float *stochastic,
                          int count) {
    for (int i = 0; i < count && splitter->faded < splitter->fade; i++) {
        const int at = splitter->faded++;
        const float old = 1 - (float)at / (float)splitter->fade;
        deterministic[i] += old * (splitter->old_deterministic[at] - deterministic[i]);
        stochastic[i] += old * (splitter->old_stochastic[at] - stochastic[i]);
    }
}

void pv_splitter_process(pv_splitter *splitter, const float *input, float *deterministic,
                         float *stochastic, int count, const pv_analysis_settings *settings) {
    pv_ring *ring = &splitter->stream.ring;
    for (int done = 0; done < count;) {
        const int run = pv_min(count - done, splitter->hop - splitter->played);
        const int64_t delayed = ring->written - pv_splitter_latency(splitter->size);
        pv_ring_write(ring, input + done, run);
        pv_ring_read(ring, delayed, run, stochastic + done);
        pv_copy(deterministic + done, splitter->sum + splitter->played, run);
        pv_add_scaled(stochastic + done, deterministic + done, -1, run);
        done += run;
        splitter->played = (splitter->played + run) % splitter->hop;
        if (splitter->played == 0)
            add_frame(splitter, ring->written, settings);
    }
    fade_from_old(splitter, deterministic, stochastic, count);
}
