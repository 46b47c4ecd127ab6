#include "stretch/additive/remap.h"

#include "analysis/pitch.h"
#include "dsp/vector.h"

#define FIRST_PIVOT_HZ 220 // until there is a pitch
#define CLEAR_PITCH 0.8f   // as a pitch's quality
#define GLIDE_SECONDS 0.03 // so that one wrong frame does not throw all the partials about
#define FAR_ABOVE 1e7f     // bins: keeps what a map can do finite
#define NARROWEST 0.1f     // of a bin, that one lands on
#define EDGE 0.04f         // of the band

pv_remap pv_remap_create(const pv_shape *shape, int hop) {
    return (pv_remap){.bins_a_hertz = (float)(shape->size / shape->rate),
                      .nyquist = (float)shape->size / 2,
                      .glide = (float)(1 - exp(-hop / (GLIDE_SECONDS * shape->rate)))};
}

static float mapped(const pv_remap *remap, float frequency) {
    const pv_freq_map *map = remap->map;
    const float hertz = frequency / remap->bins_a_hertz;
    int above = 0; // the first pair that lies higher
    for (int end = map->count; above < end;) {
        const int middle = (above + end) / 2;
        if (map->pairs[middle][0] > hertz)
            end = middle;
        else
            above = middle + 1;
    }
    if (!map->count || frequency < 0)
        return frequency;
    const float *low = map->pairs[pv_max(above - 1, 0)],
                *high = map->pairs[pv_min(above, map->count - 1)];
    if (low == high)
        return hertz / low[0] * low[1] * remap->bins_a_hertz;
    return (low[1] + (hertz - low[0]) / (high[0] - low[0]) * (high[1] - low[1])) *
           remap->bins_a_hertz;
}

void pv_remap_update(pv_remap *remap, const pv_frame *frame, const pv_peaks *peaks) {
    remap->shift = (float)frame->tone->freq_shift * remap->bins_a_hertz / frame->pitch;
    remap->map = &frame->tone->freq_map;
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
        const float pivot = pv_clampf(mapped(remap, pitch.frequency), 1, remap->nyquist);
        remap->pivot += (remap->pitched ? remap->glide : 1) * (pivot - remap->pivot);
        remap->pitched = true;
    }
}

static float warped(float frequency, float pivot, float exponent) {
    return exponent == 1 ? frequency
                         : pivot * pv_exp2(exponent * pv_log2(frequency / pivot + PV_TINY));
}

float pv_remap_forward(const pv_remap *remap, float frequency) {
    const float landing =
        warped(pv_minf(mapped(remap, frequency), FAR_ABOVE), remap->pivot, remap->warp) +
        remap->shift;
    return pv_clampf(landing, -remap->nyquist, remap->nyquist);
}

void pv_remap_spread(const pv_remap *remap, const float *power, float *landed, int *origins,
                     float *most, int bins) {
    pv_zero(landed, bins);
    pv_zero(most, bins);
    memset(origins, 0, (size_t)bins * sizeof *origins);
    float edge = pv_remap_forward(remap, 0) + 0.5f; // bin k now reaches from k to k + 1
    for (int origin = 0; origin < bins; origin++) {
        const float next = pv_remap_forward(remap, (float)origin + 0.5f) + 0.5f;
        const float low = pv_minf(edge, next), high = pv_maxf(pv_maxf(edge, next), low + NARROWEST);
        for (int k = pv_max((int)low, 0); (float)k < high && k < bins; k++) {
            const float share =
                (pv_minf(high, (float)k + 1) - pv_maxf(low, (float)k)) / (high - low);
            landed[k] += share * power[origin];
            origins[k] = share * power[origin] > most[k] ? origin : origins[k];
            most[k] = pv_maxf(most[k], share * power[origin]);
        }
        edge = next;
    }
}
