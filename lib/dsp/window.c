#include "dsp/window.h"

#include "dsp/numbers.h"

PV_LOCAL_KERNEL(fill_hann, (float *window, int size), (window, size)) {
    const float step = 0.5f / (float)size;
    for (int i = 0; i < size; i++) {
        float root = pv_sin_turns(step * (float)i);
        window[i] = root * root;
    }
}

void pv_hann_fill(float *window, int size) {
    fill_hann(window, size);
}

float *pv_hann_create(pv_arena *arena, int size) {
    float *window = PV_TAKE(arena, float, size);
    if (window)
        pv_hann_fill(window, size);
    return window;
}
