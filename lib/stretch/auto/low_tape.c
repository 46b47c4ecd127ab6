#include "stretch/auto/low_tape.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/settings.h"

#include <stdlib.h>

enum { PIECE = 128 }; // low samples filtered from one read
enum { ROOM = 2 };    // lengths: what is kept slides along this, and is seldom moved

struct pv_low_tape {
    int factor, length, taps;
    float *filter, *scratch;
    float *kept[PV_MOST_CHANNELS];
    int start[PV_MOST_CHANNELS]; // of what is kept, in its room
    int64_t first[PV_MOST_CHANNELS];
    unsigned edition[PV_MOST_CHANNELS];
};

pv_low_tape *pv_low_tape_create(pv_arena *arena, int channels, int factor, int length) {
    pv_low_tape *low = PV_TAKE(arena, pv_low_tape, 1);
    if (!low)
        return NULL;
    const int reach = PV_LOW_TAPE_REACH * factor;
    *low = (pv_low_tape){.factor = factor,
                         .length = length,
                         .taps = 2 * reach,
                         .filter = PV_TAKE(arena, float, 2 * reach),
                         .scratch = PV_TAKE(arena, float, PIECE *factor + 2 * reach)};
    for (int c = 0; c < channels; c++)
        low->kept[c] = PV_TAKE(arena, float, ROOM *length);
    for (int i = 0; low->filter && i < low->taps; i++) { // a sinc under a Blackman window
        const double t = (double)(i - reach) / factor, angle = PV_PI * t / PV_LOW_TAPE_REACH;
        const double window = 0.42 + 0.5 * cos(angle) + 0.08 * cos(2 * angle);
        low->filter[i] = (float)(window * (i == reach ? 1 : sin(PV_PI * t) / (PV_PI * t)) / factor);
    }
    return low;
}

PV_LOCAL_KERNEL(decimate, (float *to, const pv_low_tape *low, int count), (to, low, count)) {
    const float *filter = low->filter, *from = low->scratch;
    const int taps = low->taps, half = taps / 2;
    for (int i = 0; i < count; i++, from += low->factor) {
        float early = 0, late = 0;
#pragma omp simd reduction(+ : early, late)
        for (int t = 0; t < half; t++) {
            early += filter[t] * from[t];
            late += filter[half + t] * from[half + t];
        }
        to[i] = early + late;
    }
}

static void fill(pv_low_tape *low, pv_tape *tape, int channel, int64_t first, int count,
                 float *to) {
    for (int done = 0; done < count; done += PIECE) {
        const int run = pv_min(PIECE, count - done);
        pv_tape_read(tape, channel, (first + done - PV_LOW_TAPE_REACH) * low->factor,
                     (run - 1) * low->factor + low->taps, low->scratch);
        decimate(to + done, low, run);
    }
}

const float *pv_low_tape_read(pv_low_tape *low, pv_tape *tape, int channel, int64_t first,
                              bool afresh) {
    const int length = low->length;
    afresh |= low->edition[channel] != tape->edition;
    low->edition[channel] = tape->edition;
    const int moved =
        afresh ? length : (int)pv_clamp((double)(first - low->first[channel]), -length, length);
    const int staying = length - abs(moved), old_start = low->start[channel];
    const int from = pv_max(moved, 0), to = pv_max(-moved, 0); // where that was, and will be
    int start = old_start + moved;
    if (start < 0 || start > (ROOM - 1) * length) {
        start = 0;
        pv_copy(low->kept[channel] + to, low->kept[channel] + old_start + from, staying);
    }
    low->first[channel] = first;
    low->start[channel] = start;
    float *kept = low->kept[channel] + start;
    const int fresh = moved < 0 ? 0 : staying;
    fill(low, tape, channel, first + fresh, abs(moved), kept + fresh);
    return kept;
}
