#include "stretch/auto/kinship.h"

#include "dsp/numbers.h"
#include "dsp/random.h"
#include "dsp/vector.h"

// Channels are related if the phase between them lasts. It is looked at in scattered places around
// the frame, so that a verdict is reached at any speed.
// The first looks come quickly, and are spread evenly by this step. Later ones fall at random, or
// they could keep time with a beat as the frames move on.
#define SCATTER 0.6180339887
#define REACH_SECONDS 0.5 // of those, either side, in an array
#define HIGHEST_HZ 8000.0
enum { BAND = 12 }; // bins: 260 Hz, over which that phase is one angle
enum { LEAST_LOOKS = 8, FIRST_LOOKS = 16, REMEMBERED_LOOKS = 32 };
#define LOOK_SECONDS 0.035 // of output, between later looks
enum { FEW_CHANNELS = 8 }; // with more, the pairs are so many that looks are rarer
// Unrelated recordings are about 0.1 coherent by chance, and a hall's stereo is about 0.65. A pair
// is parted below the first figure, and joined above the second.
#define APART 0.25f
#define TOGETHER 0.4f

// Means over the looks. Magnitudes count, not powers, so that no one partial decides.
typedef struct {
    float *re, *im; // a band: of the cross-spectrum
    float possible; // of the sum of their lengths, were it one sound in both
    bool related;
} pair;

struct pv_kinship {
    pv_plan plan;
    int behind, ahead; // of a frame, the tape is sure to be there
    pv_fft *fft;
    const float *window;
    float *samples;
    int bands;
    pv_spectrum spectra[PV_MOST_CHANNELS]; // with the roots of their magnitudes
    float *sizes[PV_MOST_CHANNELS];        // a band: the length of that
    pair *pairs;

    int looks;
    pv_random random;
    double wait;
    int64_t place; // on the tape
    bool looking;  // in this frame
};

static pair *pair_of(const pv_kinship *kinship, int higher, int lower) {
    return kinship->pairs + higher * (higher - 1) / 2 + lower;
}

pv_kinship *pv_kinship_create(pv_arena *arena, const pv_plan *plan, const pv_geometry *geometry,
                              pv_fft *fft, const float *window) {
    const int pairs = plan->channels * (plan->channels - 1) / 2;
    const int bands = pv_max(1, pv_min((int)pv_plan_bin(plan, HIGHEST_HZ), plan->size / 2) / BAND);
    pv_kinship *kinship = PV_TAKE(arena, pv_kinship, 1);
    pair *each = PV_TAKE(arena, pair, pairs);
    float *means = PV_TAKE(arena, float, 2 * bands * pairs);
    if (arena->failed)
        return NULL;
    *kinship = (pv_kinship){.plan = *plan,
                            .behind = geometry->behind,
                            .ahead = geometry->ahead,
                            .fft = fft,
                            .window = window,
                            .samples = PV_TAKE(arena, float, plan->size),
                            .bands = bands,
                            .pairs = each};
    for (int i = 0; i < pairs; i++, means += 2 * bands)
        each[i] = (pair){.re = means, .im = means + bands};
    for (int c = 0; pairs && c < plan->channels; c++) {
        kinship->spectra[c] = pv_spectrum_create(arena, plan->size);
        kinship->sizes[c] = PV_TAKE(arena, float, bands);
    }
    return kinship;
}

// Each channel joins the family of the first that it is related to.
static pv_families gather(const pv_kinship *kinship) {
    pv_families families = {0};
    int youngest[PV_MOST_CHANNELS];
    for (int c = 0; c < kinship->plan.channels; c++) {
        int relative = 0;
        while (relative < c && !pair_of(kinship, c, relative)->related)
            relative++;
        const int head = families.head[c] = relative < c ? families.head[relative] : c;
        if (head != c)
            families.next[youngest[head]] = c;
        families.next[c] = -1;
        youngest[head] = c;
    }
    return families;
}

pv_families pv_kinship_restart(pv_kinship *kinship) {
    kinship->looks = 0;
    kinship->wait = 0;
    kinship->random = pv_random_seeded(0);
    kinship->looking = false;
    for (int c = 0; c < kinship->plan.channels; c++)
        for (int lower = 0; lower < c; lower++)
            pair_of(kinship, c, lower)->related = true;
    return gather(kinship);
}

static bool seems_related(const pair *p, int bands) {
    float coherent = 0;
    for (int band = 0; band < bands; band++)
        coherent += sqrtf(p->re[band] * p->re[band] + p->im[band] * p->im[band]);
    if (p->possible < sqrtf(PV_TINY)) // silence says nothing
        return p->related;
    return coherent > (p->related ? APART : TOGETHER) * p->possible;
}

static bool reconsider(pv_kinship *kinship) {
    const int channels = kinship->plan.channels;
    bool changed = false;
    for (pair *p = kinship->pairs; p < kinship->pairs + channels * (channels - 1) / 2; p++) {
        const bool related = seems_related(p, kinship->bands);
        changed |= related != p->related;
        p->related = related;
    }
    return changed;
}

static int64_t next_place(pv_kinship *kinship, const pv_frame *frame) {
    const pv_plan *plan = &kinship->plan;
    const bool is_early = kinship->looks <= FIRST_LOOKS;
    const int reach = is_early || plan->live ? 0 : (int)(REACH_SECONDS * plan->rate);
    const int behind = pv_max(kinship->behind, reach), ahead = pv_max(kinship->ahead, reach);
    const double along =
        is_early ? fmod(kinship->looks * SCATTER, 1) : pv_uniform(&kinship->random) + 0.5;
    // Outside the range, or the live input so far, there is nothing to learn.
    const int64_t start = frame->known == INT64_MAX ? pv_tape_start(frame->tape) : 0;
    const double first = fmax((double)(frame->centre - behind), (double)start);
    const double end = fmin(fmin((double)(frame->centre + ahead), (double)frame->known),
                            (double)pv_tape_end(frame->tape));
    return (int64_t)(first + along * fmax(end - plan->size - first, 0));
}

bool pv_kinship_judge(pv_kinship *kinship, const pv_frame *frame, pv_families *families) {
    const pv_plan *plan = &kinship->plan;
    const bool changed = kinship->looking && kinship->looks >= LEAST_LOOKS && reconsider(kinship);
    if (changed)
        *families = gather(kinship);
    kinship->wait -= frame->hop / (frame->pitch * plan->rate);
    // The frames that lead up to a start are dear enough without looks.
    kinship->looking = plan->channels > 1 && !(frame->opening && frame->distance < 0) &&
                       (kinship->looks < FIRST_LOOKS || kinship->wait <= 0);
    if (kinship->looking) {
        kinship->looks = pv_min(kinship->looks + 1, REMEMBERED_LOOKS);
        kinship->place = next_place(kinship, frame);
        kinship->wait = LOOK_SECONDS * pv_max(1, plan->channels / FEW_CHANNELS);
    }
    return changed;
}

PV_LOCAL_KERNEL(soften, (pv_spectrum x, float *sizes, float *magnitudes, int bands),
                (x, sizes, magnitudes, bands)) {
#pragma omp simd
    for (int k = 0; k < bands * BAND; k++) {
        magnitudes[k] = pv_sqrt(x.re[k] * x.re[k] + x.im[k] * x.im[k]);
        const float scale = 1 / pv_sqrt(magnitudes[k] + PV_TINY);
        x.re[k] *= scale;
        x.im[k] *= scale;
    }
    for (int band = 0; band < bands; band++)
        sizes[band] = pv_sqrt(pv_sum(magnitudes + band * BAND, BAND));
}

static void compare(pv_kinship *kinship, int higher, int lower) {
    const int bands = kinship->bands;
    const float news = 1 / (float)kinship->looks, old = 1 - news;
    const pv_spectrum cross = {kinship->samples, kinship->samples + kinship->plan.size / 2};
    pair *p = pair_of(kinship, higher, lower);
    float possible;
    pv_cross(cross, kinship->spectra[higher], kinship->spectra[lower], bands * BAND);
    pv_dot(&possible, kinship->sizes[higher], kinship->sizes[lower], bands);
    p->possible = old * p->possible + news * possible;
    for (int band = 0; band < bands; band++) {
        p->re[band] = old * p->re[band] + news * pv_sum(cross.re + band * BAND, BAND);
        p->im[band] = old * p->im[band] + news * pv_sum(cross.im + band * BAND, BAND);
    }
}

void pv_kinship_look(pv_kinship *kinship, const pv_frame *frame, int channel) {
    if (!kinship->looking)
        return;
    const pv_spectrum spectrum = kinship->spectra[channel];
    pv_tape_read(frame->tape, channel, kinship->place, kinship->plan.size, kinship->samples);
    pv_fft_forward_low(kinship->fft, kinship->samples, kinship->window, spectrum,
                       kinship->bands * BAND);
    soften(spectrum, kinship->sizes[channel], kinship->samples, kinship->bands);
    for (int lower = 0; lower < channel; lower++)
        compare(kinship, channel, lower);
}
