// A real transform here is FFTW's complex one of half the size, plus one pass that untangles even
// and odd samples, centres the phase and splits the parts. That beats r2c followed by a split.
#include "dsp/fft.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#include <fftw3.h>
#include <stdatomic.h>
#include <stdlib.h>

struct pv_fft {
    fftwf_plan plan; // forward; it inverts too, given its input in reverse
    int size;
    float *input, *output;
    float *cosine, *sine; // of 2 pi k / size, for a quarter turn
    float *sign;          // (-1)^k, which moves the origin to the middle
};

// FFTW's planner is global and not thread-safe, and a host may run one Pd in each of its threads.
static atomic_flag planner_busy = ATOMIC_FLAG_INIT;

static void enter_planner(void) {
    while (atomic_flag_test_and_set(&planner_busy)) {
    }
}

// FFTW aborts the process if it runs out of memory, so more than it will want is tried for first.
static bool planner_has_room(int size) {
    const size_t own_tables = 1 << 19;
    void *volatile room = malloc(own_tables + 2 * sizeof(float) * (size_t)size);
    const bool found = room;
    free(room);
    return found;
}

static void destroy_plan(void *piece) {
    pv_fft *fft = piece;
    if (!fft->plan)
        return;
    enter_planner();
    fftwf_destroy_plan(fft->plan);
    atomic_flag_clear(&planner_busy);
}

float *pv_bins_create(pv_arena *arena, int size) {
    float *bins = PV_TAKE(arena, float, size / 2 + 1 + 2 * PV_GUARD_BINS);
    return bins ? bins + PV_GUARD_BINS : NULL;
}

pv_spectrum pv_spectrum_create(pv_arena *arena, int size) {
    float *re = pv_bins_create(arena, size);
    return (pv_spectrum){re, pv_bins_create(arena, size)};
}

void pv_spectrum_copy(pv_spectrum to, pv_spectrum from, int bins) {
    pv_copy(to.re, from.re, bins);
    pv_copy(to.im, from.im, bins);
}

void pv_spectrum_clear(pv_spectrum spectrum, int bins) {
    pv_zero(spectrum.re, bins);
    pv_zero(spectrum.im, bins);
}

pv_fft *pv_fft_create(pv_arena *arena, int size) {
    pv_fft *fft = pv_arena_take_finished(arena, sizeof *fft, destroy_plan);
    if (!fft)
        return NULL;
    const int quarter = size / 4;
    fft->size = size;
    fft->input = PV_TAKE(arena, float, size + 2);
    fft->output = PV_TAKE(arena, float, size + 2);
    fft->cosine = PV_TAKE(arena, float, quarter + 1);
    fft->sine = PV_TAKE(arena, float, quarter + 1);
    fft->sign = PV_TAKE(arena, float, quarter + 1);
    if (arena->failed)
        return NULL;
    for (int k = 0; k <= quarter; k++) {
        fft->sine[k] = fft->cosine[quarter - k] = (float)sin(PV_TAU * k / size);
        fft->sign[k] = k % 2 ? -1.0f : 1.0f;
    }
    // FFTW_ESTIMATE gives the same plan, and so the same sound, on every run.
    enter_planner();
    if (planner_has_room(size))
        fft->plan = fftwf_plan_dft_1d(size / 2, (fftwf_complex *)fft->input,
                                      (fftwf_complex *)fft->output, FFTW_FORWARD, FFTW_ESTIMATE);
    atomic_flag_clear(&planner_busy);
    arena->failed = !fft->plan;
    return fft->plan ? fft : NULL;
}

// Twice the spectra of the even and of the odd samples at one bin, the second turned into place.
typedef struct {
    float even_re, even_im, odd_re, odd_im;
} halves;

PV_INLINE halves split(const float *a, float br, float bi, float cosine, float sine) {
    const float odd_re = a[1] + bi, odd_im = br - a[0];
    return (halves){a[0] + br, a[1] - bi, odd_re * cosine + odd_im * sine,
                    odd_im * cosine - odd_re * sine};
}

// Bins k and half - k come from the same two values of the packed transform.
PV_LOCAL_KERNEL(untangle, (const pv_fft *fft, float *re, float *im), (fft, re, im)) {
    const int half = fft->size / 2, quarter = half / 2;
    const float *packed = fft->output, *cosine = fft->cosine, *sine = fft->sine, *sign = fft->sign;
    const float *mirror = packed + 2 * half;
    float *top_re = re + half, *top_im = im + half;
    float *high_re = fft->input, *high_im = fft->input + quarter;
#pragma omp simd
    for (long k = 0; k < quarter; k++) {
        high_re[k] = mirror[2 * (k - quarter + 1)];
        high_im[k] = mirror[2 * (k - quarter + 1) + 1];
    }
    const float *back_re = high_re + quarter - 1, *back_im = high_im + quarter - 1;
#pragma omp simd
    for (long k = 0; k < quarter; k++) {
        const halves h = split(packed + 2 * k, back_re[-k], back_im[-k], cosine[k], sine[k]);
        const float scale = 0.5f * sign[k];
        re[k] = scale * (h.even_re + h.odd_re);
        im[k] = scale * (h.even_im + h.odd_im);
        top_re[-k] = scale * (h.even_re - h.odd_re);
        top_im[-k] = scale * (h.odd_im - h.even_im);
    }
    re[quarter] = packed[half];
    im[quarter] = -packed[half + 1];
}

// The same for bins under a quarter of the size alone.
PV_LOCAL_KERNEL(untangle_low, (const pv_fft *fft, float *re, float *im, int bins),
                (fft, re, im, bins)) {
    const float *packed = fft->output, *mirror = packed + fft->size - 2 * (bins - 1);
    float *high_re = fft->input, *high_im = fft->input + bins;
#pragma omp simd
    for (long k = 0; k < bins; k++) {
        high_re[k] = mirror[2 * k];
        high_im[k] = mirror[2 * k + 1];
    }
    const float *back_re = high_re + bins - 1, *back_im = high_im + bins - 1;
    const float *cosine = fft->cosine, *sine = fft->sine, *sign = fft->sign;
#pragma omp simd
    for (long k = 0; k < bins; k++) {
        const halves h = split(packed + 2 * k, back_re[-k], back_im[-k], cosine[k], sine[k]);
        re[k] = 0.5f * sign[k] * (h.even_re + h.odd_re);
        im[k] = 0.5f * sign[k] * (h.even_im + h.odd_im);
    }
}

void pv_fft_forward_low(pv_fft *fft, const float *frame, const float *window, pv_spectrum spectrum,
                        int bins) {
    if (window)
        pv_multiply(fft->input, frame, window, fft->size);
    else
        pv_copy(fft->input, frame, fft->size);
    fftwf_execute(fft->plan);
    fft->output[fft->size] = fft->output[0];
    fft->output[fft->size + 1] = fft->output[1];
    if (bins <= fft->size / 4)
        untangle_low(fft, spectrum.re, spectrum.im, bins);
    else
        untangle(fft, spectrum.re, spectrum.im);
}

void pv_fft_forward(pv_fft *fft, const float *frame, const float *window, pv_spectrum spectrum) {
    pv_fft_forward_low(fft, frame, window, spectrum, fft->size / 2 + 1);
}

// The reverse of untangle, written in reversed order so that the forward plan inverts it.
PV_LOCAL_KERNEL(tangle, (const pv_fft *fft, const float *re, const float *im), (fft, re, im)) {
    const int half = fft->size / 2, quarter = half / 2;
    const float *cosine = fft->cosine, *sine = fft->sine, *sign = fft->sign;
    const float *top_re = re + half, *top_im = im + half;
    float *packed = fft->input, *high_re = fft->output, *high_im = fft->output + quarter;
    float *back_re = high_re + quarter - 1, *back_im = high_im + quarter - 1;
#pragma omp simd
    for (long k = 0; k < quarter; k++) {
        float ar = sign[k] * re[k], ai = sign[k] * im[k];
        float br = sign[k] * top_re[-k], bi = sign[k] * top_im[-k];
        float even_re = ar + br, even_im = ai - bi, turned_re = ar - br, turned_im = ai + bi;
        float odd_re = turned_re * cosine[k] - turned_im * sine[k];
        float odd_im = turned_im * cosine[k] + turned_re * sine[k];
        packed[2 * k] = even_re + odd_im;
        packed[2 * k + 1] = odd_re - even_im;
        back_re[-k] = even_re - odd_im;
        back_im[-k] = even_im + odd_re;
    }
    float *upper = packed + half + 2;
#pragma omp simd
    for (long k = 0; k < quarter; k++) {
        upper[2 * k] = high_re[k];
        upper[2 * k + 1] = high_im[k];
    }
    // The ends of a real spectrum have no imaginary part, whatever a rotation left there.
    packed[0] = re[0] + re[half];
    packed[1] = re[0] - re[half];
    packed[half] = 2 * re[quarter];
    packed[half + 1] = -2 * im[quarter];
}

float *pv_fft_inverse(pv_fft *fft, pv_spectrum spectrum) {
    tangle(fft, spectrum.re, spectrum.im);
    fftwf_execute(fft->plan);
    return fft->output;
}
