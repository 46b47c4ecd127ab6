#include "stretch/auto/windows/decimated.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/settings.h"

#include <stdlib.h>

enum { PIECE = 128 };                   // decimated samples filtered from one read
enum { TAPS = 2 * PV_DECIMATED_REACH }; // a phase
enum { ROOM = 2 }; // lengths: what is kept slides along this, and is seldom moved

struct pv_decimated {
    int factor, length, taps;
    float *filter, *scratch;
    float *kept[PV_MOST_CHANNELS];
    int start[PV_MOST_CHANNELS]; // of what is kept, in its room
    int64_t first[PV_MOST_CHANNELS];
    unsigned edition[PV_MOST_CHANNELS];
};

pv_decimated *pv_decimated_create(pv_arena *arena, int channels, int factor, int length) {
    pv_decimated *low = PV_TAKE(arena, pv_decimated, 1);
    if (!low)
        return NULL;
    const int reach = PV_DECIMATED_REACH * factor;
    *low = (pv_decimated){.factor = factor,
                          .length = length,
                          .taps = 2 * reach,
                          .filter = PV_TAKE(arena, float, 2 * reach),
                          .scratch = PV_TAKE(arena, float, PIECE *factor + 2 * reach)};
    for (int c = 0; c < channels; c++)
        low->kept[c] = PV_TAKE(arena, float, ROOM *length);
    for (int i = 0; low->filter && i < low->taps; i++) { // a sinc under a Blackman window
        const double t = (double)(i - reach) / factor, angle = PV_PI * t / PV_DECIMATED_REACH;
        const double window = 0.42 + 0.5 * cos(angle) + 0.08 * cos(2 * angle);
        low->filter[i] = (float)(window * (i == reach ? 1 : sin(PV_PI * t) / (PV_PI * t)) / factor);
    }
    return low;
}

// Adds every `factor`th sample from `phase` on, through its share of the filter.
PV_LOCAL_KERNEL(add_phase, (float *to, const pv_decimated *low, int phase, int count),
                (to, low, phase, count)) {
    const long factor = low->factor;
    const float *from = low->scratch + phase;
    float taps[TAPS], samples[PIECE + TAPS];
    for (long t = 0; t < TAPS; t++)
        taps[t] = low->filter[t * factor + phase];
    for (long i = 0; i < count + TAPS - 1; i++)
        samples[i] = from[i * factor];
#pragma omp simd
    for (long i = 0; i < count; i++) {
        float sum = to[i];
#pragma GCC unroll 16
        for (long t = 0; t < TAPS; t++)
            sum += taps[t] * samples[i + t];
        to[i] = sum;
    }
}

// In phase 0, all taps but the middle one are zero.
static void decimate(float *to, const pv_decimated *low, int count) {
    const int middle = PV_DECIMATED_REACH * low->factor;
    for (int i = 0; i < count; i++)
        to[i] = low->filter[middle] * low->scratch[middle + i * low->factor];
    for (int phase = 1; phase < low->factor; phase++)
        add_phase(to, low, phase, count);
}

static void fill(pv_decimated *low, pv_tape *tape, int channel, int64_t first, int count,
                 float *to) {
    for (int done = 0; done < count; done += PIECE) {
        const int run = pv_min(PIECE, count - done);
        pv_tape_read(tape, channel, (first + done - PV_DECIMATED_REACH) * low->factor,
                     (run - 1) * low->factor + low->taps, low->scratch);
        decimate(to + done, low, run);
    }
}

const float *pv_decimated_read(pv_decimated *low, pv_tape *tape, int channel, int64_t first,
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
