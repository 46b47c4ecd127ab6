// Puckette, Apel and Zicarelli's formula, on the unwindowed transform at half-bin spacing.
#include "analysis/estimators/methods.h"

// Our phases refer to the frame's middle, which turns the paper's minus signs into plus signs.
static float windowed(const float *part, int k) {
    return 2 * part[k] + part[k - 2] + part[k + 2];
}

float pv_offset_fiddle(const pv_snapshot *frame, int bin) {
    const pv_spectrum x = pv_snapshot_loudest(frame, bin)->padded;
    float most = 0, offset = 0;
    for (int k = 2 * bin - 1; k <= 2 * bin + 1; k++) {
        const float re = windowed(x.re, k), im = windowed(x.im, k), power = re * re + im * im;
        if (power > most) {
            const float tilt = (x.re[k + 2] - x.re[k - 2]) * re + (x.im[k + 2] - x.im[k - 2]) * im;
            offset = 0.5f * (float)(k - 2 * bin) + tilt / power;
            most = power;
        }
    }
    return offset;
}
