#include "stretch/spectral/scaled_locking.h"

#include "analysis/maxima.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"

// Beta spreads a frame's sound over that many times its length; past this it spills out.
#define MOST_USUAL_BETA 1.5

typedef struct {
    bool spreads;
    float *power;
    int *last_tops, *last_region, *back_tops, *back_region;
    float *turns, *offsets;
} scaling;

static float beta(const scaling *own, const pv_frame *frame) {
    if (frame->settling)
        return 1;
    if (frame->tone->beta > 0)
        return (float)frame->tone->beta;
    if (!own->spreads)
        return 1;
    return (float)fmin(2.0 / 3 + 1 / (3 * frame->speed + PV_TINY), MOST_USUAL_BETA);
}

static void find_regions(const pv_spectra *spectra, const pv_spectrum *frames, float *power,
                         int *tops, int *region) {
    for (int c = 0; c < spectra->channels; c++)
        (c ? pv_add_power : pv_power)(power, frames[c], spectra->bins);
    pv_find_regions(power, spectra->bins, tops, region);
}

// Equation 2.12: each peak is followed into the frame a hop back, and from there into the last one.
static void follow_peaks(pv_vocoder *vocoder, int regions) {
    const pv_spectra *spectra = vocoder->stft.spectra;
    const scaling *own = vocoder->own;
    for (int i = 0; i < regions; i++) {
        const int back = own->back_tops[own->back_region[vocoder->tops[i]]];
        const int last = own->last_tops[own->last_region[back]];
        float re = 0, im = 0;
        for (int c = 0; c < spectra->channels; c++) {
            const pv_spectrum a = spectra->last[c], b = spectra->back[c];
            re += a.re[last] * b.re[back] + a.im[last] * b.im[back];
            im += a.im[last] * b.re[back] - a.re[last] * b.im[back];
        }
        vocoder->scratch.re[i] = re * vocoder->rotation.re[last] - im * vocoder->rotation.im[last];
        vocoder->scratch.im[i] = re * vocoder->rotation.im[last] + im * vocoder->rotation.re[last];
    }
    pv_normalise(vocoder->scratch, vocoder->scratch, regions);
}

// A window's side lobes alternate in sign, which is no change of phase: unwrap by half turns.
PV_LOCAL_KERNEL(fold_to_half_turns, (float *turns, float scale, int bins), (turns, scale, bins)) {
    for (int k = 0; k < bins; k++)
        turns[k] = scale * pv_wrap_turns(2 * turns[k]) / 2;
}

// Equation 2.13, less the differences that the frame has already.
static void scale_differences(pv_vocoder *vocoder, float excess) {
    const pv_spectra *spectra = vocoder->stft.spectra;
    const scaling *own = vocoder->own;
    const int bins = spectra->bins;
    for (int c = 0; c < spectra->channels; c++)
        (c ? pv_add_cross : pv_cross)(vocoder->scratch, spectra->now[c],
                                      pv_spectrum_from(spectra->now[c], -1), bins);
    pv_angles(own->turns, vocoder->scratch, bins);
    fold_to_half_turns(own->turns, excess, bins);
    float sum = 0;
    for (int k = 0; k < bins; k++)
        own->turns[k] = sum += own->turns[k];
    for (int k = 0; k < bins; k++)
        own->offsets[k] = own->turns[k] - own->turns[vocoder->tops[vocoder->region[k]]];
    pv_phasors(vocoder->scratch, own->offsets, bins);
    pv_rotate(vocoder->rotation, vocoder->rotation, vocoder->scratch, bins);
}

static void swap(int **a, int **b) {
    int *spare = *a;
    *a = *b;
    *b = spare;
}

static void turn(pv_vocoder *vocoder, const pv_frame *frame) {
    const pv_spectra *spectra = vocoder->stft.spectra;
    scaling *own = vocoder->own;
    if (vocoder->restarted) {
        find_regions(spectra, spectra->last, own->power, own->last_tops, own->last_region);
    } else {
        swap(&own->last_tops, &vocoder->tops);
        swap(&own->last_region, &vocoder->region);
    }
    find_regions(spectra, spectra->back, own->power, own->back_tops, own->back_region);
    follow_peaks(vocoder,
                 pv_find_regions(spectra->power, spectra->bins, vocoder->tops, vocoder->region));
    pv_spread_over_regions(vocoder->rotation, vocoder->scratch, vocoder->region, spectra->bins);
    if (beta(own, frame) != 1)
        scale_differences(vocoder, beta(own, frame) - 1);
}

pv_vocoder *pv_scaled_vocoder_create(pv_arena *arena, const pv_shape *shape, bool spreads) {
    pv_vocoder *vocoder = pv_vocoder_create(arena, shape, turn);
    scaling *own = PV_TAKE(arena, scaling, 1);
    if (arena->failed)
        return NULL;
    const int bins = shape->size / 2 + 1;
    *own = (scaling){
        .spreads = spreads,
        .power = pv_bins_create(arena, shape->size),
        .last_tops = PV_TAKE(arena, int, bins / 2 + 3),
        .last_region = PV_TAKE(arena, int, bins),
        .back_tops = PV_TAKE(arena, int, bins / 2 + 2),
        .back_region = PV_TAKE(arena, int, bins),
        .turns = pv_bins_create(arena, shape->size),
        .offsets = pv_bins_create(arena, shape->size),
    };
    vocoder->own = own;
    return vocoder;
}
