#include "onset/filterbank.h"

#include "dsp/numbers.h"

enum { DEFAULT_POINTS = 256, SHORTEST_KERNEL = 4 };

// A sine window as long as the frame is at half power this many bins from its centre.
#define NARROWEST 0.75
#define PLACES_A_LENGTH 4

// Kernels are padded with zeros at the front, to whole vectors.
static int padded(int length) {
    return (length + PV_FILTERBANK_SLACK - 1) / PV_FILTERBANK_SLACK * PV_FILTERBANK_SLACK;
}

static void design(pv_arena *arena, pv_filter *f, int points) {
    const double length = points * NARROWEST / f->half_width;
    if (f->centre > points / 2.0 || length < SHORTEST_KERNEL)
        return;
    f->length = pv_min(points, (int)length);
    f->step = (int)(length / PLACES_A_LENGTH);
    f->places = 1 + (points - f->length) / f->step;
    f->first = (points - f->length) % f->step / 2;
    f->cosine = PV_TAKE(arena, float, padded(f->length));
    f->sine = PV_TAKE(arena, float, padded(f->length));
    // The sine window sums to the cotangent, and the bands report the mean over the places.
    const float gain = (float)(tan(PV_PI / (2 * f->length)) / sqrt(f->places));
    for (int i = 0, pad = padded(f->length) - f->length; i < f->length && !arena->failed; i++) {
        const float window = gain * pv_sin_turns(0.5f * (float)i / (float)f->length);
        const float turns = (float)(f->centre * i / points);
        f->cosine[pad + i] = window * pv_cos_turns(turns);
        f->sine[pad + i] = window * pv_sin_turns(turns);
    }
}

pv_filterbank_shape pv_filterbank_sized(pv_filterbank_shape shape, double rate) {
    const int usual = pv_max(4 * SHORTEST_KERNEL, pv_size_for_rate(DEFAULT_POINTS, rate));
    shape.points = shape.points ? shape.points : usual;
    if (shape.hop <= 0)
        shape.hop = (shape.hop == PV_HALF_THE_WINDOW ? shape.points : usual) / 2;
    return shape;
}

pv_filterbank pv_filterbank_create(pv_arena *arena, pv_filterbank_shape shape, double rate) {
    shape = pv_filterbank_sized(shape, rate);
    const pv_filterbank bank = {shape.points, shape.hop, shape.filters,
                                PV_TAKE(arena, pv_filter, shape.filters)};
    const double interval = exp2(shape.halftones / 12), spread = (interval - 1) / (interval + 1);
    const double narrowest = fmax(NARROWEST, shape.least_bandwidth / 2);
    double centre = fmax(shape.first_bin, narrowest / NARROWEST);
    for (int i = 0; i < bank.count && !arena->failed; i++) {
        pv_filter *f = bank.filters + i;
        f->centre = centre;
        f->half_width = fmax(narrowest, centre * spread * shape.overlap);
        design(arena, f, bank.points);
        // The next band's lower edge meets this one's upper edge.
        const double proportional = (centre + f->half_width / shape.overlap) / (1 - spread);
        const bool wide_enough = proportional * spread * shape.overlap >= narrowest;
        centre = wide_enough ? proportional : centre + 2 * narrowest / shape.overlap;
    }
    return bank;
}

PV_LOCAL_KERNEL(apply, (const pv_filter *f, const float *window, float *power),
                (f, window, power)) {
    const int vectors = padded(f->length) / PV_LANES;
    const pv_lanes *cosine = (const pv_lanes *)f->cosine, *sine = (const pv_lanes *)f->sine;
    const float *start = window + f->first + f->length - vectors * PV_LANES;
    float sum = 0;
    for (int place = 0; place < f->places; place++) {
        const pv_lanes *x = (const pv_lanes *)(start + place * f->step);
        pv_lanes c = {0}, s = {0};
        for (int v = 0; v < vectors; v++) {
            c += x[v] * cosine[v];
            s += x[v] * sine[v];
        }
        const float re = PV_LANE_SUM(c), im = PV_LANE_SUM(s);
        sum += re * re + im * im;
    }
    *power = sum;
}

void pv_filterbank_measure(const pv_filterbank *bank, const float *now, float *powers) {
    for (int i = 0; i < bank->count; i++)
        apply(bank->filters + i, now - bank->points, powers + i);
}
