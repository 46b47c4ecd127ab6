// Barry's percussive measure (equations 11 and 12): how many bins rose by 6 dB since the last
// frame.
#include "onset/frames.h"
#include "onset/method.h"

enum { SIZE = 1024, OVERLAP = 4 };

#define RISE 3.98f  // T1, as a ratio of powers
#define SHARE 0.33f // T2, as a share of the bins

static void *create(pv_arena *arena, const pv_detector_setup *setup, pv_method_sizes *sizes) {
    pv_frames *frames = PV_TAKE(arena, pv_frames, 1);
    if (!frames)
        return NULL;
    *frames = pv_frames_create(arena, SIZE, setup->rate);
    *sizes = (pv_method_sizes){frames->size / OVERLAP, frames->size, 3 * frames->size / 4};
    return frames;
}

static void clear(void *state) {
    pv_frames_clear(state);
}

PV_LOCAL_KERNEL(count_risen, (int *result, const float *now, const float *before, int n),
                (result, now, before, n)) {
    int count = 0;
#pragma omp simd reduction(+ : count)
    for (int k = 0; k < n; k++)
        count += now[k] > RISE * before[k] + PV_QUIET_POWER / 10;
    *result = count;
}

static pv_verdict measure(void *state, const pv_moment *moment) {
    pv_frames *frames = state;
    int risen;
    pv_frames_advance(frames, moment->now);
    count_risen(&risen, frames->power[0], frames->power[1], frames->bins);
    // As odds, so that any threshold can be met.
    const float odds = (float)risen / (float)(frames->bins + 1 - risen);
    return (pv_verdict){.score = odds * (1 - SHARE) / SHARE};
}

const pv_method pv_method_percussive = {create, clear, measure, .masked = true};
