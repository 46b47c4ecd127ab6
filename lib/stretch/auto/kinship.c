#include "stretch/auto/kinship.h"

#include "dsp/numbers.h"

enum { BAND = 48 };        // bins: 260 Hz of the longest window, over which a phase is one angle
enum { LEAST_ROUND = 8 };  // frames from one look at a pair to the next
#define MEMORY_SECONDS 0.5 // of the source
// Unrelated recordings are about 0.17 coherent by chance, and seldom 0.25; a hall's stereo is 0.4
// or more. A pair is parted below the first figure, and joined above the second.
#define APART 0.24f
#define TOGETHER 0.3f
// Two tones a few hertz apart look coherent at any one time, but their angle keeps turning. These
// are for the share of the coherence that lasts.
#define FLEETING 0.25f
#define LASTING 0.35f

// Means over time. Magnitudes count, not powers, so that no one partial decides.
typedef struct {
    float *re, *im; // a band: of the cross-spectrum
    float coherent; // of the sum of its lengths
    float possible; // of what that would be for one sound in both
    bool related;
} pair;

struct pv_kinship {
    int channels, bands, round, turn;
    double memory, travelled;
    double looked[PV_MOST_CHANNELS]; // when each was last compared with the lower ones
    pair *pairs;
};

static pair *pair_of(const pv_kinship *kinship, int higher, int lower) {
    return kinship->pairs + higher * (higher - 1) / 2 + lower;
}

pv_kinship *pv_kinship_create(pv_arena *arena, const pv_plan *plan) {
    const int bins = plan->rungs ? plan->low_bins << plan->rungs : plan->bins;
    const int pairs = plan->channels * (plan->channels - 1) / 2, bands = bins / BAND;
    pv_kinship *kinship = PV_TAKE(arena, pv_kinship, 1);
    pair *each = PV_TAKE(arena, pair, pairs + 1);
    float *means = PV_TAKE(arena, float, 2 * bands * pairs + 1);
    if (arena->failed)
        return NULL;
    *kinship = (pv_kinship){.channels = plan->channels,
                            .bands = bands,
                            .round = pv_max(plan->channels - 1, LEAST_ROUND),
                            .memory = MEMORY_SECONDS * plan->rate,
                            .pairs = each};
    for (int i = 0; i < pairs; i++, means += 2 * bands)
        each[i] = (pair){.re = means, .im = means + bands};
    return kinship;
}

// Each channel joins the family of the first that it is related to.
static pv_families gather(const pv_kinship *kinship) {
    pv_families families = {0};
    int youngest[PV_MOST_CHANNELS];
    for (int c = 0; c < kinship->channels; c++) {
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
    kinship->turn = 0;
    kinship->travelled = 0;
    for (int c = 0; c < kinship->channels; c++) {
        kinship->looked[c] = -INFINITY;
        for (int lower = 0; lower < c; lower++)
            pair_of(kinship, c, lower)->related = true;
    }
    return gather(kinship);
}

// `news` is this frame's share of the means.
PV_LOCAL_KERNEL(compare, (pair * p, pv_spectrum a, pv_spectrum b, int bands, float news),
                (p, a, b, bands, news)) {
    const float old = 1 - news;
    p->coherent *= old;
    p->possible *= old;
    for (int band = 0; band < bands; band++) {
        float re = 0, im = 0, in_a = 0, in_b = 0;
#pragma omp simd reduction(+ : re, im, in_a, in_b)
        for (int k = band * BAND; k < (band + 1) * BAND; k++) {
            const float size_a = sqrtf(a.re[k] * a.re[k] + a.im[k] * a.im[k]);
            const float size_b = sqrtf(b.re[k] * b.re[k] + b.im[k] * b.im[k]);
            const float soften = 1 / sqrtf(size_a * size_b + PV_TINY);
            re += soften * (a.re[k] * b.re[k] + a.im[k] * b.im[k]);
            im += soften * (a.im[k] * b.re[k] - a.re[k] * b.im[k]);
            in_a += size_a;
            in_b += size_b;
        }
        p->re[band] = old * p->re[band] + news * re;
        p->im[band] = old * p->im[band] + news * im;
        p->coherent += news * sqrtf(re * re + im * im);
        p->possible += news * sqrtf(in_a * in_b);
    }
}

static bool seems_related(const pair *p, int bands) {
    float lasting = 0;
    for (int band = 0; band < bands; band++)
        lasting += sqrtf(p->re[band] * p->re[band] + p->im[band] * p->im[band]);
    if (p->possible < sqrtf(PV_TINY)) // silence says nothing
        return p->related;
    return p->coherent > (p->related ? APART : TOGETHER) * p->possible &&
           lasting > (p->related ? FLEETING : LASTING) * p->coherent;
}

bool pv_kinship_watch(pv_kinship *kinship, const pv_frame *frame, const pv_spectrum *spectra,
                      int bins, pv_families *families) {
    const int channel = 1 + kinship->turn, bands = pv_min(kinship->bands, bins / BAND);
    kinship->turn = (kinship->turn + 1) % kinship->round;
    kinship->travelled += fmin(fabs((double)frame->advance), kinship->memory);
    if (channel >= kinship->channels)
        return false;
    const double since = kinship->travelled - kinship->looked[channel];
    kinship->looked[channel] = kinship->travelled;
    bool changed = false;
    for (int lower = 0; lower < channel; lower++) {
        pair *p = pair_of(kinship, channel, lower);
        compare(p, spectra[channel], spectra[lower], bands,
                (float)fmin(1, since / kinship->memory));
        const bool related = seems_related(p, bands);
        changed |= related != p->related;
        p->related = related;
    }
    if (changed)
        *families = gather(kinship);
    return changed;
}
