#include "stretch/additive/transient_model.h"

#include "analysis/maxima.h"
#include "dsp/fade.h"
#include "dsp/predict.h"
#include "dsp/vector.h"
#include "dsp/window.h"

// Coefficients are cut into this many bands, which overlap by half. A band's spectrum is then the
// course in time of its part of the block.
enum { BANDS = 16, NARROWEST_BAND = 16 };
#define OVER_RUN_UP 3.0f // in power: how far a peak must rise over what the band held before
#define EDGE 0.1f        // of the frequencies kept is their fade

struct pv_transient_model {
    int block, band;
    pv_fft *block_fft, *band_fft;
    float *samples, *mirrored, *taper, *window;
    float *padded, *modelled; // coefficients, with half a band of zeros on either side
    float *keep;              // a band after another: its power, then 1 or 0, in each bin
    pv_spectrum coefficients, course;
    int *tops, *region;
};

static int band_count(const pv_transient_model *model) {
    return 2 * model->block / model->band + 1;
}

static float *keep_of(const pv_transient_model *model, int band) {
    return model->keep + PV_GUARD_BINS + band * (model->band / 2 + 1 + PV_GUARD_BINS);
}

pv_transient_model *pv_transient_model_create(pv_arena *arena, int block) {
    const int band = pv_max(block / BANDS, NARROWEST_BAND);
    pv_transient_model *model = PV_TAKE(arena, pv_transient_model, 1);
    if (!model)
        return NULL;
    *model = (pv_transient_model){
        .block = block,
        .band = band,
        .block_fft = pv_fft_create(arena, 2 * block),
        .band_fft = pv_fft_create(arena, band),
        .samples = PV_TAKE(arena, float, PV_PREDICT_MOST_KNOWN + block),
        .mirrored = PV_TAKE(arena, float, 2 * block),
        .taper = PV_TAKE(arena, float, block),
        .window = pv_hann_create(arena, band),
        .padded = PV_TAKE(arena, float, block + band),
        .modelled = PV_TAKE(arena, float, block + band),
        .coefficients = pv_spectrum_create(arena, 2 * block),
        .course = pv_spectrum_create(arena, band),
        .tops = PV_TAKE(arena, int, band / 4 + 3),
        .region = PV_TAKE(arena, int, band / 2 + 1),
    };
    model->keep = PV_TAKE(arena, float, (band_count(model) + 1) * (band / 2 + 1 + PV_GUARD_BINS));
    if (arena->failed)
        return NULL;
    for (int i = 0; i < band; i++)
        model->window[i] = sqrtf(model->window[i]);
    for (int i = 0; i < block; i++) {
        const float x = (float)i / (float)block;
        model->taper[i] = pv_fade(4 * PV_BLOCK_PER_RUN_UP * x) * pv_fade(2 * (1 - x));
    }
    return model;
}

// A signal that is its own mirror image has a real spectrum: its cosine transform.
static void transform(pv_transient_model *model, const float *samples) {
    const int block = model->block;
    pv_multiply(model->mirrored + block, samples, model->taper, block);
    for (int i = 1; i < block; i++)
        model->mirrored[block - i] = model->mirrored[block + i];
    pv_fft_forward(model->block_fft, model->mirrored, NULL, model->coefficients);
    pv_copy(model->padded + model->band / 2, model->coefficients.re, block);
}

static void transform_back(pv_transient_model *model, float top, float *samples) {
    const int block = model->block;
    const float scale = 1 / ((float)model->band * 2 * (float)block);
    pv_spectrum_clear(model->coefficients, block + 1);
    for (int k = 0; k < block; k++) {
        const float gain = top < 1 ? pv_fade((1 - (float)k / ((float)block * top)) / EDGE) : 1;
        model->coefficients.re[k] = scale * gain * model->modelled[model->band / 2 + k];
    }
    const float *result = pv_fft_inverse(model->block_fft, model->coefficients) + block;
    const float per_edge =
        4.0f * PV_BLOCK_PER_RUN_UP / (float)block; // dropping peaks rings a little
    for (int i = 0; i < block; i++)
        samples[i] = result[i] * pv_fade(per_edge * (float)pv_min(i, block - 1 - i));
}

static void analyse_band(pv_transient_model *model, int band) {
    pv_fft_forward(model->band_fft, model->padded + band * model->band / 2, model->window,
                   model->course);
}

// Turns a band's power into the choice of its peaks.
static void pick_peaks(pv_transient_model *model, float *keep) {
    const int bins = model->band / 2 + 1, run_up = pv_max(1, bins / PV_BLOCK_PER_RUN_UP - 1);
    float before = PV_TINY;
    for (int k = 0; k < run_up; k++)
        before = pv_maxf(before, keep[k]);
    const int regions = pv_find_regions(keep, bins, model->tops, model->region);
    for (int i = 0; i < regions; i++)
        model->tops[i] = keep[model->tops[i]] > OVER_RUN_UP * before;
    for (int k = 0; k < bins; k++)
        keep[k] = (float)model->tops[model->region[k]];
}

// Leaves the block, less the partials that were sounding before it, at the start of `samples`.
static void read_residual(pv_transient_model *model, pv_tape *tape, int channel, int64_t first) {
    const int known = PV_PREDICT_MOST_KNOWN;
    pv_tape_read(tape, channel, first - known, known, model->samples);
    pv_predict(model->samples, known, model->block);
    pv_tape_read(tape, channel, first, model->block, model->modelled);
    pv_add_scaled(model->modelled, model->samples + known, -1, model->block);
    pv_copy(model->samples, model->modelled, model->block);
}

void pv_transient_model_extract(pv_transient_model *model, const pv_frame *frame, int64_t first,
                                float *found, float *heard) {
    const int block = model->block, bins = model->band / 2 + 1, bands = band_count(model);
    // The peaks are chosen once for all channels, so that the attack stays where it is among them.
    for (int c = 0; c < frame->tape->channels; c++) {
        pv_tape_read(frame->tape, c, first, block, model->samples);
        transform(model, model->samples);
        for (int band = 0; band < bands; band++) {
            analyse_band(model, band);
            (c ? pv_add_power : pv_power)(keep_of(model, band), model->course, bins);
        }
    }
    for (int band = 0; band < bands; band++)
        pick_peaks(model, keep_of(model, band));

    for (int c = 0; c < frame->tape->channels; c++) {
        read_residual(model, frame->tape, c, first);
        transform(model, model->samples);
        pv_zero(model->modelled, block + model->band);
        for (int band = 0; band < bands; band++) {
            analyse_band(model, band);
            pv_multiply(model->course.re, model->course.re, keep_of(model, band), bins);
            pv_multiply(model->course.im, model->course.im, keep_of(model, band), bins);
            pv_add_product(model->modelled + band * model->band / 2,
                           pv_fft_inverse(model->band_fft, model->course), model->window,
                           model->band);
        }
        transform_back(model, 1, found + c * block);
        transform_back(model, frame->top, heard + c * block);
    }
}
