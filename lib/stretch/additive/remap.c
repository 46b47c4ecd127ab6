#include "stretch/additive/remap.h"

#include "analysis/pitch.h"

#define FIRST_PIVOT_HZ 220 // until there is a pitch
#define CLEAR_PITCH 0.8f   // as a pitch's quality
#define GLIDE_SECONDS 0.03 // so that one wrong frame does not throw all the partials about
#define EDGE 0.04f         // of the band

pv_remap pv_remap_create(const pv_shape *shape, int hop) {
    return (pv_remap){.bins_a_hertz = (float)(shape->size / shape->rate),
                      .nyquist = (float)shape->size / 2,
                      .glide = (float)(1 - exp(-hop / (GLIDE_SECONDS * shape->rate)))};
}

void pv_remap_update(pv_remap *remap, const pv_frame *frame, const pv_peaks *peaks) {
    remap->shift = (float)frame->tone->freq_shift * remap->bins_a_hertz / frame->pitch;
    remap->warp = (float)frame->tone->warp;
    remap->moves = pv_tone_moves_partials(frame->tone);
    remap->top = frame->top * remap->nyquist;
    remap->per_edge = 1 / (EDGE * remap->top);
    if (frame->first || remap->warp == 1) {
        remap->pivot = FIRST_PIVOT_HZ * remap->bins_a_hertz;
        remap->pitched = false;
    }
    if (remap->warp == 1)
        return;
    const pv_pitch pitch = pv_pitch_find(peaks, &PV_PITCH_DEFAULTS);
    if (pitch.frequency > 0 && pitch.quality >= CLEAR_PITCH) {
        remap->pivot += (remap->pitched ? remap->glide : 1) * (pitch.frequency - remap->pivot);
        remap->pitched = true;
    }
}

static float warped(float frequency, float pivot, float exponent) {
    return exponent == 1 ? frequency
                         : pivot * pv_exp2(exponent * pv_log2(frequency / pivot + PV_TINY));
}

float pv_remap_forward(const pv_remap *remap, float frequency) {
    const float landing = warped(frequency, remap->pivot, remap->warp) + remap->shift;
    return pv_clampf(landing, -remap->nyquist, remap->nyquist);
}

float pv_remap_backward(const pv_remap *remap, float frequency) {
    frequency -= remap->shift;
    return frequency < 0 ? -1 : warped(frequency, remap->pivot, 1 / remap->warp);
}
