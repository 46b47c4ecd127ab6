// Energy relations in the time domain (Hammer, equations 6.11 to 6.15): the rise, over one block,
// in the share of the energy that passes a treble shelf.
#include "onset/method.h"

#define BLOCK_MS (128000 / PV_REFERENCE_RATE)
#define BACKGROUND 0.01  // of the loudest block lately, added to each block's energy
#define FORGETTING 0.998 // a block: 3 dB a second
#define THRESHOLD 0.1f

// The paper's filter, for the reference rate.
static const double paper_zeros[3] = {0.9026, -1.1753, 0.3981};
static const double paper_poles[3] = {1, -1.1098, 0.3678};

typedef struct {
    int block;
    double zeros[3], poles[3];
    struct {
        double outputs[2];
        float share;
        double loudest;
    } past;
} highpass;

// Substitutes (1/z - warp) / (1 - warp/z) for 1/z, which moves the shelf along the frequency axis.
static void move_shelf(double *to, const double *from, double warp) {
    to[0] = from[0] - warp * from[1] + warp * warp * from[2];
    to[1] = (1 + warp * warp) * from[1] - 2 * warp * (from[0] + from[2]);
    to[2] = from[2] - warp * from[1] + warp * warp * from[0];
}

static void *create(pv_arena *arena, const pv_detector_setup *setup, pv_method_sizes *sizes) {
    highpass *h = PV_TAKE(arena, highpass, 1);
    if (!h)
        return NULL;
    const double warp = (setup->rate - PV_REFERENCE_RATE) / (setup->rate + PV_REFERENCE_RATE);
    move_shelf(h->zeros, paper_zeros, warp);
    move_shelf(h->poles, paper_poles, warp);
    for (int i = 2; i >= 0; i--) {
        h->zeros[i] /= h->poles[0];
        h->poles[i] /= h->poles[0];
    }
    h->block = pv_samples_in_ms(BLOCK_MS, setup->rate);
    *sizes = (pv_method_sizes){h->block, h->block + 2, 5 * h->block / 2};
    return h;
}

static void clear(void *state) {
    highpass *h = state;
    memset(&h->past, 0, sizeof h->past);
}

static pv_verdict measure(void *state, const pv_moment *moment) {
    highpass *h = state;
    const float *x = moment->now - h->block;
    double y1 = h->past.outputs[0], y2 = h->past.outputs[1], high = 0, whole = 0;
    for (int i = 0; i < h->block; i++) {
        const double y = h->zeros[0] * x[i] + h->zeros[1] * x[i - 1] + h->zeros[2] * x[i - 2] -
                         h->poles[2] * y2 - h->poles[1] * y1;
        high += y * y;
        whole += x[i] * x[i];
        y2 = y1, y1 = y;
    }
    h->past.outputs[0] = y1, h->past.outputs[1] = y2;
    // Without the background the share would jump about in the pauses, where there is no attack.
    h->past.loudest = fmax(whole, fmin(h->past.loudest * FORGETTING, h->block * PV_FULL_POWER));
    const double background = BACKGROUND * h->past.loudest + h->block * moment->quiet;
    const float share = (float)(high / (whole + background));
    const float rise = pv_maxf(0, share - h->past.share);
    h->past.share = share;
    return (pv_verdict){.score = rise / THRESHOLD};
}

const pv_method pv_method_highpass = {create, clear, measure, .masked = true};
