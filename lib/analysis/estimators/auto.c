// Two fits. The first lets frequency and level change across the frame, so vibrato does not bias
// it; the second assumes a steady tone and uses almost no window, so noise disturbs it less. The
// second is believed as far as noise alone could explain their difference.
#include "analysis/estimators/methods.h"

#include "dsp/numbers.h"

enum {
    LOBE_REACH = 10,  // bins on each side: a sweep of 10 kHz a second at the default size
    LOW_BINS = 6,     // bass partials, which lie within reach of their neighbours
    STEADY_REACH = 3, // bins on each side, which hold nine tenths of an unwindowed partial
    STEADY_BINS = 2 * STEADY_REACH + 1,
};
#define LOBE_EDGE 0.02f    // of the top's power: a steady partial's lobe ends within two bins
#define CROWDED 0.1f       // of the top's power, three bins away and rising: another partial
#define LOW_CROWDED 0.005f // the same below LOW_BINS, rising or not
#define ALONE 0.02f        // the same, low enough to do without a window
#define OFF_CENTRE 0.15f   // of a frame; a sound so far from the middle is measured where it is
#define NOISELESS 1e-6f    // of the top's power: the first fit is then as good as a float
#define NOISE_BOUND 2.0f   // times those sums is six times the noise
#define PLAIN_NOISE 2.667f // noise power without the window, relative to that under it
#define NOISE_DEVIATIONS 4 // where the two fits count equally

typedef struct {
    int first, last; // relative to the peak's bin
} lobe;

static int lobe_side(const float *top, int step, int room) {
    int distance = 1;
    while (distance < pv_min(LOBE_REACH, room) && top[(distance + 1) * step] > *top * LOBE_EDGE &&
           top[(distance + 1) * step] < top[distance * step])
        distance++;
    return distance;
}

// The distribution derivative method. For a partial whose complex frequency is a + b t, every
// bin m has (a - m) now + b ramp = j slope; this solves them together by least squares.
static bool fit_chirp(const pv_view *view, lobe span, float power, pv_peak *peak, float *offset) {
    const float scale = 1 / sqrtf(power); // products of four spectra would overflow
    float xx = 0, tt = 0, xt_re = 0, xt_im = 0, xy_re = 0, xy_im = 0, ty_re = 0, ty_im = 0;
    for (int m = span.first; m <= span.last; m++) {
        const int k = peak->bin + m;
        const float xr = view->now.re[k] * scale, xi = view->now.im[k] * scale;
        const float tr = view->ramp.re[k] * scale, ti = view->ramp.im[k] * scale;
        const float yr = (float)m * xr - view->slope.im[k] * scale;
        const float yi = (float)m * xi + view->slope.re[k] * scale;
        xx += xr * xr + xi * xi;
        tt += tr * tr + ti * ti;
        xt_re += xr * tr + xi * ti;
        xt_im += xr * ti - xi * tr;
        xy_re += xr * yr + xi * yi;
        xy_im += xr * yi - xi * yr;
        ty_re += tr * yr + ti * yi;
        ty_im += tr * yi - ti * yr;
    }
    const float inverse = 1 / (xx * tt - xt_re * xt_re - xt_im * xt_im);
    *offset = (tt * xy_re - xt_re * ty_re + xt_im * ty_im) * inverse;
    peak->sweep = (xx * ty_re - xt_re * xy_re - xt_im * xy_im) * inverse;
    if (fabsf(xt_re) > OFF_CENTRE * xx) {
        *offset = xy_re / xx;
        peak->sweep = 0;
    }
    return *offset >= (float)span.first && *offset <= (float)span.last &&
           fabsf(peak->sweep) < 8 * LOBE_REACH;
}

// A sweep spreads a partial's power without changing it, and bins add up to the middle sample.
static void measure_lobe(const pv_view *view, int size, lobe span, float offset, pv_peak *peak) {
    float power = 0, expected = 0, re = 0, im = 0;
    for (int m = span.first; m <= span.last; m++) {
        const float xr = view->now.re[peak->bin + m], xi = view->now.im[peak->bin + m];
        const float distance = offset - (float)m;
        const float response = fabsf(distance) < 2 ? pv_hann_response(distance) : 0;
        power += xr * xr + xi * xi;
        expected += response * response;
        re += xr;
        im += xi;
    }
    peak->amplitude = 4 / (float)size * sqrtf(power / expected);
    peak->phase = pv_angle_turns(im, re);
}

static float dot(const float *a, const float *b) {
    float sum = 0;
    for (int i = 0; i < STEADY_BINS; i++)
        sum += a[i] * b[i];
    return sum;
}

static void remove_mean(float *values) {
    float sum = 0;
    for (int i = 0; i < STEADY_BINS; i++)
        sum += values[i];
    for (int i = 0; i < STEADY_BINS; i++)
        values[i] -= sum * (1.0f / STEADY_BINS);
}

// One Gauss-Newton step on the unwindowed bins. With every other sign turned, the leakage of
// distant partials is all but constant across them, so taking out the mean takes it out too.
static void refine_steady(pv_spectrum plain, int size, float noise, float *offset, pv_peak *peak) {
    const float whole = pv_round(*offset), part = *offset - whole;
    const float sine = pv_sin_turns(0.5f * part) / (float)PV_PI, cosine = pv_cos_turns(0.5f * part);
    const int first = peak->bin + (int)whole - STEADY_REACH;
    float re[STEADY_BINS], im[STEADY_BINS], shape[STEADY_BINS], change[STEADY_BINS];
    for (int i = 0; i < STEADY_BINS; i++) {
        const float distance = part + (float)(STEADY_REACH - i);
        const float sign = (STEADY_REACH - i) % 2 ? -1.0f : 1.0f;
        const bool centred = fabsf(distance) < 0.01f;
        re[i] = sign * plain.re[first + i];
        im[i] = sign * plain.im[first + i];
        shape[i] = centred ? 1 : sine / distance;
        change[i] =
            centred ? (float)(-PV_PI * PV_PI / 3) * distance : (cosine - shape[i]) / distance;
    }
    remove_mean(shape);
    remove_mean(change);
    const float weight = 1 / dot(shape, shape), shared = dot(shape, change) * weight;
    for (int i = 0; i < STEADY_BINS; i++)
        change[i] -= shared * shape[i];
    const float a_re = dot(re, shape) * weight, a_im = dot(im, shape) * weight;
    const float power = a_re * a_re + a_im * a_im + PV_TINY;
    const float step =
        (a_re * dot(re, change) + a_im * dot(im, change)) / (power * dot(change, change));
    const float gain = 2 / (float)size * sqrtf(power) * (1 - shared * step) / peak->amplitude - 1;

    const float variance = 0.5f * PLAIN_NOISE * noise / power;
    const float doubt =
        (step * step + gain * gain) / (NOISE_DEVIATIONS * NOISE_DEVIATIONS * variance);
    if (!(doubt < 100))
        return;
    const float belief = 1 / (1 + doubt * doubt);
    *offset += belief * step;
    peak->amplitude *= 1 + belief * gain;
}

// The floor may be mere leakage, which the window handles best. Leakage alternates in sign from bin
// to bin and noise does not, so sums of neighbours near the peak put a bound on the noise.
static float noise_near(pv_spectrum now, const pv_peak *peak) {
    static const int distances[] = {-8, -6, 6, 8};
    float sum = 0;
    for (int i = 0; i < PV_COUNT(distances); i++) {
        const pv_spectrum x = pv_spectrum_from(now, peak->bin + distances[i]);
        const float re = 0.5f * x.re[0] + 0.25f * (x.re[-1] + x.re[1]);
        const float im = 0.5f * x.im[0] + 0.25f * (x.im[-1] + x.im[1]);
        sum += re * re + im * im;
    }
    return pv_minf(peak->noise, NOISE_BOUND * sum);
}

// A low partial sweeps too few bins to widen its lobe, so any width there is a neighbour's.
static bool has_neighbour(const float *top, int step, int bin) {
    const float beyond = pv_maxf(top[3 * step], top[4 * step]);
    if (bin < LOW_BINS)
        return beyond > *top * LOW_CROWDED;
    return beyond > *top * CROWDED && beyond > pv_minf(top[step], top[2 * step]);
}

bool pv_measure_auto(const pv_snapshot *frame, pv_peak *peak) {
    const pv_view *view = pv_snapshot_loudest(frame, peak->bin);
    const float *top = frame->power + peak->bin;
    const int above = frame->size / 2 - peak->bin;
    const lobe span = {-lobe_side(top, -1, peak->bin), lobe_side(top, 1, above)};
    float offset;
    if (has_neighbour(top, -1, peak->bin) || has_neighbour(top, 1, peak->bin) ||
        !fit_chirp(view, span, *top, peak, &offset))
        return false;
    measure_lobe(view, frame->size, span, offset, peak);
    const float around = pv_maxf(pv_maxf(top[-4], top[-3]), pv_maxf(top[3], top[4]));
    const float noise = noise_near(view->now, peak);
    if (around < *top * ALONE && noise > *top * NOISELESS &&
        pv_min(peak->bin, above) > 2 * STEADY_REACH)
        refine_steady(view->plain, frame->size, noise, &offset, peak);
    peak->frequency = (float)peak->bin + offset;
    return true;
}
