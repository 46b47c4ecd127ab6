#include "stretch/auto/channels/coherence.h"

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
// is parted below the first figure, and joined above the second. Parted, the two still share what
// they have in common, through coupling.c.
#define APART 0.48f
#define TOGETHER 0.58f

// Means over the looks. Magnitudes count, not powers, so that no one partial decides.
typedef struct {
    float *re, *im; // a band: of the cross-spectrum
    float possible; // of the sum of their lengths, were it one sound in both
    float coherent; // the share of that which they have
    bool related;
} pair;

struct pv_coherence {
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

static pair *pair_of(const pv_coherence *coherence, int higher, int lower) {
    return coherence->pairs + higher * (higher - 1) / 2 + lower;
}

pv_coherence *pv_coherence_create(pv_arena *arena, const pv_plan *plan, const pv_geometry *geometry,
                                  pv_fft *fft, const float *window) {
    const int pairs = plan->channels * (plan->channels - 1) / 2;
    const int bands = pv_max(1, pv_min((int)pv_plan_bin(plan, HIGHEST_HZ), plan->size / 2) / BAND);
    pv_coherence *coherence = PV_TAKE(arena, pv_coherence, 1);
    pair *each = PV_TAKE(arena, pair, pairs);
    float *means = PV_TAKE(arena, float, 2 * bands * pairs);
    if (arena->failed)
        return NULL;
    *coherence = (pv_coherence){.plan = *plan,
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
        coherence->spectra[c] = pv_spectrum_create(arena, plan->size);
        coherence->sizes[c] = PV_TAKE(arena, float, bands);
    }
    return coherence;
}

// Each channel joins the group of the first that it is related to.
static pv_groups gather(const pv_coherence *coherence) {
    pv_groups groups = {0};
    int youngest[PV_MOST_CHANNELS];
    for (int c = 0; c < coherence->plan.channels; c++) {
        int relative = 0;
        while (relative < c && !pair_of(coherence, c, relative)->related)
            relative++;
        const int head = groups.head[c] = relative < c ? groups.head[relative] : c;
        if (head != c)
            groups.next[youngest[head]] = c;
        groups.next[c] = -1;
        youngest[head] = c;
    }
    return groups;
}

pv_groups pv_coherence_restart(pv_coherence *coherence) {
    coherence->looks = 0;
    coherence->wait = 0;
    coherence->random = pv_random_seeded(0);
    coherence->looking = false;
    for (int c = 0; c < coherence->plan.channels; c++)
        for (int lower = 0; lower < c; lower++)
            pair_of(coherence, c, lower)->related = true;
    return gather(coherence);
}

static bool seems_related(pair *p, int bands) {
    float coherent = 0;
    for (int band = 0; band < bands; band++)
        coherent += sqrtf(p->re[band] * p->re[band] + p->im[band] * p->im[band]);
    if (p->possible < sqrtf(PV_TINY)) // silence says nothing
        return p->related;
    p->coherent = coherent / p->possible;
    return p->coherent > (p->related ? APART : TOGETHER);
}

static bool reconsider(pv_coherence *coherence) {
    const int channels = coherence->plan.channels;
    bool changed = false;
    for (pair *p = coherence->pairs; p < coherence->pairs + channels * (channels - 1) / 2; p++) {
        const bool related = seems_related(p, coherence->bands);
        changed |= related != p->related;
        p->related = related;
    }
    return changed;
}

int pv_coherence_leader(const pv_coherence *coherence, const pv_groups *groups, int head) {
    int best = 0;
    for (int lower = 1; lower < head; lower++)
        if (groups->head[lower] == lower &&
            pair_of(coherence, head, lower)->coherent > pair_of(coherence, head, best)->coherent)
            best = lower;
    return best;
}

static int64_t next_place(pv_coherence *coherence, const pv_frame *frame) {
    const pv_plan *plan = &coherence->plan;
    const bool is_early = coherence->looks <= FIRST_LOOKS;
    const int reach = is_early || plan->live ? 0 : (int)(REACH_SECONDS * plan->rate);
    const int behind = pv_max(coherence->behind, reach), ahead = pv_max(coherence->ahead, reach);
    const double along =
        is_early ? fmod(coherence->looks * SCATTER, 1) : pv_uniform(&coherence->random) + 0.5;
    // Outside the range, or the live input so far, there is nothing to learn.
    const int64_t start = frame->known == INT64_MAX ? pv_tape_start(frame->tape) : 0;
    const double first = fmax((double)(frame->centre - behind), (double)start);
    const double end = fmin(fmin((double)(frame->centre + ahead), (double)frame->known),
                            (double)pv_tape_end(frame->tape));
    return (int64_t)(first + along * fmax(end - plan->size - first, 0));
}

bool pv_coherence_judge(pv_coherence *coherence, const pv_frame *frame, pv_groups *groups) {
    const pv_plan *plan = &coherence->plan;
    const bool changed =
        coherence->looking && coherence->looks >= LEAST_LOOKS && reconsider(coherence);
    if (changed)
        *groups = gather(coherence);
    coherence->wait -= frame->hop / (frame->pitch * plan->rate);
    // The frames that lead up to a start are dear enough without looks.
    coherence->looking = plan->channels > 1 && !plan->together &&
                         !(frame->opening && frame->distance < 0) &&
                         (coherence->looks < FIRST_LOOKS || coherence->wait <= 0);
    if (coherence->looking) {
        coherence->looks = pv_min(coherence->looks + 1, REMEMBERED_LOOKS);
        coherence->place = next_place(coherence, frame);
        coherence->wait = LOOK_SECONDS * pv_max(1, plan->channels / FEW_CHANNELS);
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

static void compare(pv_coherence *coherence, int higher, int lower) {
    const int bands = coherence->bands;
    const float news = 1 / (float)coherence->looks, old = 1 - news;
    const pv_spectrum cross = {coherence->samples, coherence->samples + coherence->plan.size / 2};
    pair *p = pair_of(coherence, higher, lower);
    float possible;
    pv_cross(cross, coherence->spectra[higher], coherence->spectra[lower], bands * BAND);
    pv_dot(&possible, coherence->sizes[higher], coherence->sizes[lower], bands);
    p->possible = old * p->possible + news * possible;
    for (int band = 0; band < bands; band++) {
        p->re[band] = old * p->re[band] + news * pv_sum(cross.re + band * BAND, BAND);
        p->im[band] = old * p->im[band] + news * pv_sum(cross.im + band * BAND, BAND);
    }
}

void pv_coherence_look(pv_coherence *coherence, const pv_frame *frame, int channel) {
    if (!coherence->looking)
        return;
    const pv_spectrum spectrum = coherence->spectra[channel];
    pv_tape_read(frame->tape, channel, coherence->place, coherence->plan.size, coherence->samples);
    pv_fft_forward_low(coherence->fft, coherence->samples, coherence->window, spectrum,
                       coherence->bands * BAND);
    soften(spectrum, coherence->sizes[channel], coherence->samples, coherence->bands);
    for (int lower = 0; lower < channel; lower++)
        compare(coherence, channel, lower);
}
