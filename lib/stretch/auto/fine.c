#include "stretch/auto/fine.h"

#include "analysis/maxima.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"
#include "stretch/auto/low_tape.h"
#include "stretch/spectral/vocoder.h"

enum { USUAL_FACTOR = 8 }; // leaves 2 kHz
#define STEADY_SKIRT 0.05f // two bins from a steady partial's top, power is under 0.04
#define CLOSE_BINS 5.5f    // of the main window: nearer partials leak into one another
#define COMPARABLE 3e-3f   // a power ratio past which the weaker one is masked anyway
// In lengths of the main window: how long a pair must be seen, or missed, to count. Live, the long
// windows see only the past, so they must prove more.
#define PROOF_WINDOWS 2.0f
#define LIVE_PROOF_WINDOWS 4.0f
#define DOUBT_WINDOWS 1.0f

typedef struct {
    pv_spectra *spectra;
    pv_lock lock;
    int scale;       // its bins to one main bin
    int lag;         // low samples by which its centre is before the main window's
    float *evidence; // a main bin: above 0 while it counts as having close partials
} layer;

struct pv_fine {
    pv_plan plan;
    int factor, size; // the main window's size in low samples
    int bins;         // main bins that are served
    pv_low_tape *low;
    layer layers[PV_MOST_DOUBLINGS]; // the longest last
    const layer *longest;

    int offset, offset_change; // tape samples from the low sample taken as centre to the true one
    pv_spectrum rotation;      // by the longest window's bins
    pv_spectrum scratch, shifted;
    int *owners;  // likewise: 0 for the main window, or 1 + the layer
    float *share; // a main bin: of the output that comes from here
    bool in_use;
    pv_fft *fft;
    float *rewindow; // takes the longest window off, and puts the main one on
};

static int factor_of(const pv_plan *plan) {
    return pv_min(pv_max(pv_size_for_rate(USUAL_FACTOR, plan->rate), 1), plan->hop);
}

// Live, a long window ends where the main one does, less what the filter needs.
static int lag_of(const pv_plan *plan, int scale) {
    return plan->live ? (scale - 1) * plan->size / factor_of(plan) / 2 + PV_LOW_TAPE_REACH : 0;
}

int pv_fine_ahead(const pv_plan *plan) {
    const int scale = 1 << plan->doublings;
    return scale * plan->size / 2 + (PV_LOW_TAPE_REACH - lag_of(plan, scale)) * factor_of(plan);
}

int pv_fine_behind(const pv_plan *plan) {
    const int scale = 1 << plan->doublings;
    return scale * plan->size / 2 + plan->hop +
           (PV_LOW_TAPE_REACH + 1 + lag_of(plan, scale)) * factor_of(plan);
}

static int main_start(const pv_fine *fine) {
    // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a plan has at least one doubling
    return (fine->longest->spectra->size - fine->size) / 2 + fine->longest->lag;
}

pv_fine *pv_fine_create(pv_arena *arena, const pv_plan *plan) {
    pv_fine *fine = PV_TAKE(arena, pv_fine, 1);
    if (!fine)
        return NULL;
    const int factor = factor_of(plan), size = plan->size / factor, hop = plan->hop / factor;
    const int longest = size << plan->doublings, bins = (int)(PV_LOW_TAPE_FLAT * (float)size / 2);
    *fine = (pv_fine){
        .plan = *plan,
        .factor = factor,
        .size = size,
        .bins = bins,
        .low = pv_low_tape_create(arena, plan->channels, factor, longest + hop),
        .longest = fine->layers + plan->doublings - 1,
        .rotation = pv_spectrum_create(arena, longest),
        .scratch = pv_spectrum_create(arena, longest),
        .shifted = pv_spectrum_create(arena, longest),
        .owners = PV_TAKE(arena, int, longest + PV_GUARD_BINS),
        .share = pv_bins_create(arena, size),
        .fft = pv_fft_create(arena, size),
        .rewindow = pv_hann_create(arena, size),
    };
    for (int i = 0, scale = 2; i < plan->doublings; i++, scale *= 2)
        fine->layers[i] = (layer){pv_spectra_create(arena, plan->channels, size * scale, hop),
                                  pv_lock_create(arena, size * scale, bins * scale), scale,
                                  lag_of(plan, scale), pv_bins_create(arena, size)};
    if (arena->failed)
        return NULL;
    fine->owners += PV_GUARD_BINS;
    const float least_window = 0.02f; // dividing by less would only raise errors
    for (int i = 0, at = main_start(fine); i < size; i++, at++)
        fine->rewindow[i] *= at < longest
                                 ? (float)factor / (float)longest /
                                       pv_maxf(fine->longest->spectra->window[at], least_window)
                                 : 0;
    return fine;
}

void pv_fine_analyse(pv_fine *fine, const pv_frame *frame, int channel) {
    const int64_t centre = frame->centre + fine->plan.shift;
    const int offset = (int)(centre & (fine->factor - 1));
    const pv_spectra *longest = fine->longest->spectra;
    const int before = longest->size / 2 + longest->hop + fine->longest->lag;
    if (channel == 0) {
        fine->offset_change = frame->first ? 0 : fine->offset - offset;
        fine->offset = offset;
    }
    const float *samples = pv_low_tape_read(
        fine->low, frame->tape, channel, (centre - offset) / fine->factor - before, frame->jumped);
    for (layer *each = fine->layers; each <= fine->longest; each++)
        pv_spectra_take(each->spectra, channel, samples + before - each->lag, frame->first,
                        pv_follows_on(&fine->plan, frame));
}

// The spectrum of the same sound that many tape samples later.
PV_LOCAL_KERNEL(move_on, (pv_spectrum to, pv_spectrum from, float turns_a_bin, int bins),
                (to, from, turns_a_bin, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float turns = turns_a_bin * (float)k, c = pv_cos_turns(turns),
                    s = pv_sin_turns(turns);
        const float re = from.re[k], im = from.im[k];
        to.re[k] = re * c - im * s;
        to.im[k] = re * s + im * c;
    }
}

// Marks the main bins where this window shows two steady partials, close and with nothing between.
static void find_close_pairs(const layer *each, float *seen) {
    const float *power = each->spectra->power;
    const int count = pv_find_maxima(power, 1, each->lock.bins, 0, each->lock.tops);
    int below = 0;
    float between = 0;
    for (int i = 0; i < count; i++) {
        const int top = each->lock.tops[i];
        if (!(pv_maxf(power[top - 2], power[top + 2]) < STEADY_SKIRT * power[top])) {
            between = pv_maxf(between, power[top]);
            continue;
        }
        const float weaker = pv_minf(power[top], power[below]);
        if (below && (float)(top - below) < CLOSE_BINS * (float)each->scale &&
            weaker > COMPARABLE * pv_maxf(power[top], power[below]) &&
            between < STEADY_SKIRT * weaker)
            for (int k = below / each->scale - 1; k <= top / each->scale + 2; k++)
                seen[k] = 1;
        // The very lowest partials are close to their own mirror images below 0 Hz.
        for (int k = 0;
             (float)(2 * top) < CLOSE_BINS * (float)each->scale && k <= top / each->scale + 2; k++)
            seen[k] = 1;
        below = top;
        between = 0;
    }
}

// Evidence climbs from -1 while a pair is seen, and leaps to 1 on reaching 0; and the other way
// round. So a window is neither taken up nor dropped for a passing moment.
PV_LOCAL_KERNEL(weigh_evidence,
                (float *evidence, const float *seen, float rise, float fall, int bins),
                (evidence, seen, rise, fall, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float risen = evidence[k] + rise, fallen = evidence[k] - fall;
        evidence[k] = seen[k] > 0 ? (risen > 0 ? 1 : risen) : (fallen > 0 ? fallen : -1);
    }
}

static void gather_evidence(const pv_fine *fine, layer *each, const pv_frame *frame) {
    const pv_plan *plan = &fine->plan;
    const float moved = pv_maxf(fabsf((float)frame->advance), (float)plan->hop);
    const float windows = frame->jumped ? INFINITY : moved / (float)plan->size;
    float *seen = fine->scratch.re + 1;
    pv_zero(seen, fine->bins);
    find_close_pairs(each, seen);
    weigh_evidence(each->evidence, seen,
                   windows / (plan->live ? LIVE_PROOF_WINDOWS : PROOF_WINDOWS),
                   windows / DOUBT_WINDOWS, fine->bins);
}

// Returns a bit for each value of `owners` that is used.
static int pick(pv_fine *fine, const pv_lock *main, const float *barred, bool afresh) {
    const int finest = fine->longest->scale;
    int used = 0;
    for (int k = 0; k < fine->bins; k++) {
        const int top = main->tops[main->hill[k]];
        int picked = 0;
        if (!afresh && top < fine->bins - 4 && !(barred && barred[top] > 0))
            for (int i = 0; i < fine->plan.doublings; i++)
                picked = fine->layers[i].evidence[top] > 0 ? i + 1 : picked;
        // Four whatever the scale, for speed: the next main bin writes over what is too much.
        for (int i = 0; i < 1 << PV_MOST_DOUBLINGS; i++)
            fine->owners[k * finest - finest / 2 + i] = picked;
        used |= 1 << picked;
    }
    return used;
}

// Straight lines between a coarser window's bins keep the filter as short as that window.
PV_INLINE void double_bins(float *to, const float *from, int bins) {
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        to[2 * k] = from[k];
        to[2 * k + 1] = (from[k] + from[k + 1]) / 2;
    }
}

PV_INLINE void refine_part(pv_fine *fine, int picked, float *rotation, const float *coarse,
                           int scale) {
    const int finest = fine->longest->scale, bins = fine->bins * finest, *owners = fine->owners;
    float *spares[] = {fine->shifted.re, fine->shifted.im};
    for (int pass = 0; scale < finest; scale *= 2, coarse = spares[pass], pass = !pass)
        double_bins(spares[pass], coarse, fine->bins * scale + (2 * scale < finest));
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float kept = rotation[k], offered = coarse[k];
        rotation[k] = owners[k] == picked ? offered : kept;
    }
}

// Takes the rotation, where that window is picked, from one with `scale` bins to a main bin.
PV_LOCAL_KERNEL(refine, (pv_fine * fine, int picked, pv_spectrum coarse, int scale),
                (fine, picked, coarse, scale)) {
    refine_part(fine, picked, fine->rotation.re, coarse.re, scale);
    refine_part(fine, picked, fine->rotation.im, coarse.im, scale);
}

static void carry_on(pv_fine *fine, layer *each, const pv_frame *frame) {
    const int bins = each->lock.bins, stride = fine->longest->scale / each->scale;
    if (pv_follows_on(&fine->plan, frame))
        return;
    for (int k = 0; k < bins; k++) {
        fine->scratch.re[k] = fine->rotation.re[k * stride];
        fine->scratch.im[k] = fine->rotation.im[k * stride];
    }
    move_on(fine->scratch, fine->scratch,
            (float)fine->offset_change / (float)(fine->plan.size * each->scale), bins);
    pv_lock_find_hills(&each->lock, each->spectra->power);
    pv_lock_vote(&each->lock, fine->scratch, each->spectra->slip);
    pv_spread_over_hills(fine->scratch, each->lock.of_hills, each->lock.hill, bins);
    refine(fine, (int)(each - fine->layers) + 1, fine->scratch, each->scale);
}

// What is picked comes from here, and so do its skirts in the main window.
static void set_shares(pv_fine *fine, pv_spectrum rotation) {
    const int finest = fine->longest->scale, skirt = 3;
    pv_zero(fine->share, fine->bins);
    for (int k = 0; k < fine->bins; k++) {
        if (!fine->owners[k * finest])
            continue;
        rotation.re[k] = fine->rotation.re[k * finest];
        rotation.im[k] = fine->rotation.im[k * finest];
        for (int near = k - skirt; near <= k + skirt; near++)
            fine->share[near] = 1;
    }
}

void pv_fine_turn(pv_fine *fine, const pv_frame *frame, const pv_lock *main, const float *barred,
                  pv_spectrum rotation) {
    const int bins = fine->longest->lock.bins;
    for (layer *each = fine->layers; each <= fine->longest; each++)
        gather_evidence(fine, each, frame);
    const int used = pick(fine, main, barred, frame->first || frame->fresh);
    for (int i = 0; i < fine->plan.doublings; i++)
        if (used >> (i + 1) & 1)
            carry_on(fine, fine->layers + i, frame);
    if (frame->settling)
        pv_settle(fine->rotation, bins, (float)(fine->plan.hop / fine->plan.rate));
    refine(fine, 0, rotation, 1);
    pv_normalise(fine->rotation, fine->rotation, bins);
    set_shares(fine, rotation);

    // With nothing left to turn, the main window alone gives the source back exactly.
    fine->in_use = false;
    for (int k = 0; k < bins && used > 1 && !fine->in_use; k++)
        fine->in_use = fine->rotation.im[k] != 0 || fine->rotation.re[k] < 0;
    if (fine->in_use)
        move_on(fine->shifted, fine->rotation,
                (float)fine->offset / (float)(fine->plan.size * fine->longest->scale), bins);
}

void pv_fine_yield(const pv_fine *fine, float *share) {
    for (int k = 0; fine->in_use && k < fine->bins; k++)
        share[k] *= 1 - fine->share[k];
}

void pv_fine_add(pv_fine *fine, int channel, float gain, pv_spectrum output) {
    if (!fine->in_use)
        return;
    pv_spectra *longest = fine->longest->spectra;
    const int bins = fine->longest->lock.bins, start = main_start(fine);
    pv_spectrum_clear(fine->scratch, longest->bins);
    pv_rotate(fine->scratch, longest->now[channel], fine->shifted, bins);
    float *samples = pv_fft_inverse(longest->fft, fine->scratch);
    float *framed = fine->scratch.re; // the longest window has at least as many bins as we need
    pv_zero(framed, fine->size);
    pv_scale(framed, samples + start, gain, pv_min(fine->size, longest->size - start));
    pv_fft_forward(fine->fft, framed, fine->rewindow, fine->scratch);
    pv_add_product(output.re, fine->scratch.re, fine->share, fine->bins);
    pv_add_product(output.im, fine->scratch.im, fine->share, fine->bins);
}
