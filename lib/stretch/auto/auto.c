// The default mode. A frame is filtered by one rotation a frequency, shared by all channels, and
// only its middle is used. The parts in stretch/auto decide that rotation; see docs/auto.md.
#include "analysis/maxima.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"
#include "stretch/auto/attack.h"
#include "stretch/auto/fine.h"
#include "stretch/auto/pin.h"
#include "stretch/auto/pulse.h"
#include "stretch/auto/renewal.h"
#include "stretch/spectral/vocoder.h"

// Noise starts to be made anew below the first speed, and is all new from the second down.
#define RENEWAL_STARTS 0.6f
#define RENEWAL_FULL 0.25f
#define VOICED_HZ 8000.0 // a voice is pulses up to here, and breath from a third higher
#define MISFIT_GAIN 0.4f // frames that fit badly partly cancel; this makes up for it

typedef struct {
    pv_plan plan;
    pv_geometry geometry;
    pv_spectra *spectra;
    pv_lock lock;
    pv_fine *fine; // NULL without longer windows
    pv_attack *attack;
    pv_pulse *pulse;
    pv_renewal *noise;
    pv_colour *colour;

    pv_spectrum rotation; // unit phasors, carried from frame to frame
    pv_spectrum turn;     // this frame's filter: the rotation, with gains and noise
    pv_spectrum sustain;  // the same for partials alone
    float *share, *noisiness, *fit;
    float voiced;
    const float *colouring;

    float *samples, *synthesis;
    float noise_gain;
    pv_spectrum output;
} state;

enum { BIN_STEP = 32 }; // keeps the kernels to whole vectors
enum { VOTE, ALIGN, REFINE, CLASSIFY, SHAPE, DECISIONS };

static pv_geometry measure(const pv_shape *shape) {
    const pv_plan plan = pv_plan_for(shape);
    return (pv_geometry){
        .hop = plan.hop,
        .lead = plan.lead,
        .behind = pv_max(plan.doublings ? pv_fine_behind(&plan) : 0, 2 * plan.size),
        .ahead = plan.shift + (plan.doublings ? pv_fine_ahead(&plan) : plan.size / 2),
        .steps = 1 + 3 * plan.channels + DECISIONS,
    };
}

static int synthesis_start(const pv_plan *plan) {
    return plan->size / 2 - plan->shift - plan->lead;
}

// Frames cross-fade by Hann windows, with the analysis window divided out.
static void fit_synthesis(state *s) {
    const int span = 2 * s->plan.lead, hop = s->plan.hop;
    const float *analysis = s->spectra->window + synthesis_start(&s->plan), hann_power = 0.375f;
    float noise_power = 0;
    for (int phase = 0; phase < hop; phase++) {
        float sum = 0;
        for (int i = phase; i < span; i += hop)
            sum += s->synthesis[i];
        for (int i = phase; i < span; i += hop) {
            s->synthesis[i] /= sum * analysis[i];
            noise_power += hann_power * s->synthesis[i] * s->synthesis[i] / (float)hop;
        }
    }
    // Random phases spread a frame's energy evenly over it, and such frames add in power.
    s->noise_gain = 1 / sqrtf(noise_power);
    pv_scale(s->synthesis, s->synthesis, 1 / (float)s->plan.size, span);
}

static void *create(pv_arena *arena, const pv_shape *shape) {
    const pv_plan plan = pv_plan_for(shape);
    state *s = PV_TAKE(arena, state, 1);
    if (!s)
        return NULL;
    *s = (state){
        .plan = plan,
        .geometry = measure(shape),
        .spectra = pv_spectra_create(arena, plan.channels, plan.size, plan.hop),
        .lock = pv_lock_create(arena, plan.size, plan.bins),
        .fine = plan.doublings ? pv_fine_create(arena, &plan) : NULL,
        .attack = pv_attack_create(arena, &plan),
        .pulse = pv_pulse_create(arena, &plan),
        .noise = pv_renewal_create(arena, &plan, shape->seed),
        .colour = pv_colour_create(arena, plan.size, plan.rate),
        .rotation = pv_spectrum_create(arena, plan.size),
        .turn = pv_spectrum_create(arena, plan.size),
        .sustain = pv_spectrum_create(arena, plan.size),
        .share = pv_bins_create(arena, plan.size),
        .noisiness = pv_bins_create(arena, plan.size),
        .fit = pv_bins_create(arena, plan.size),
        .samples = PV_TAKE(arena, float, plan.size + plan.hop),
        .synthesis = pv_hann_create(arena, 2 * plan.lead),
        .output = pv_spectrum_create(arena, plan.size),
    };
    if (!arena->failed)
        fit_synthesis(s);
    return s;
}

static void begin(state *s, const pv_frame *frame) {
    if (frame->first)
        pv_renewal_restart(s->noise);
    if (frame->first || frame->fresh) {
        pv_fill(s->rotation.re, 1, s->plan.bins);
        pv_zero(s->rotation.im, s->plan.bins);
    }
    pv_attack_follow(s->attack, frame, s->geometry.ahead, s->rotation);
}

static void analyse(state *s, const pv_frame *frame, int channel) {
    const pv_plan *plan = &s->plan;
    const int before = plan->size / 2 + plan->hop;
    pv_tape_read(frame->tape, channel, frame->centre + plan->shift - before, plan->size + plan->hop,
                 s->samples);
    pv_attack_cut(s->attack, frame, channel, s->samples + plan->hop);
    pv_spectra_take(s->spectra, channel, s->samples + before, frame->first,
                    pv_follows_on(plan, frame));
}

static bool slips(const state *s, const pv_frame *frame) {
    return !frame->fresh && !pv_follows_on(&s->plan, frame);
}

static void vote(state *s, const pv_frame *frame) {
    // Transposing up takes more frames, but spares them the bins that would only be cut off.
    const int half = s->plan.size / 2, heard = (int)(pv_colour_reach(frame) * (float)half);
    s->lock.bins = pv_min(half, (heard / BIN_STEP + 2) * BIN_STEP) + 1;
    pv_lock_find_hills(&s->lock, s->spectra->power);
    if (slips(s, frame))
        pv_lock_vote(&s->lock, s->rotation, s->spectra->slip);
}

static void align(state *s, const pv_frame *frame) {
    pv_lock *lock = &s->lock;
    const int bins = s->lock.bins;
    s->voiced = pv_pulse_listen(s->pulse, frame, s->spectra->power);
    if (slips(s, frame)) {
        pv_pulse_align(s->pulse, lock);
        pv_spread_over_hills(s->rotation, lock->of_hills, lock->hill, bins);
        pv_spread_hills(s->fit, lock->fit, lock->hill, bins);
    } else {
        pv_fill(s->fit, 1, bins);
    }
    if (frame->settling)
        pv_settle(s->rotation, bins, (float)(s->plan.hop / s->plan.rate));
}

static void refine(state *s, const pv_frame *frame) {
    pv_fill(s->share, 1, s->lock.bins);
    if (!s->fine)
        return;
    pv_fine_turn(s->fine, frame, &s->lock,
                 s->attack->position != PV_NO_ATTACK ? s->attack->coming : NULL, s->rotation);
    pv_fine_yield(s->fine, s->share);
}

static float renewal(const state *s, const pv_frame *frame) {
    if (!slips(s, frame))
        return 0;
    return pv_clampf((RENEWAL_STARTS - (float)frame->speed) / (RENEWAL_STARTS - RENEWAL_FULL), 0,
                     1);
}

static void classify(state *s, const pv_frame *frame) {
    const double *mix = frame->tone->mix;
    if (renewal(s, frame) > 0 || mix[PV_SINES] != mix[PV_NOISE])
        pv_renewal_classify(s->noise, s->spectra->power, &s->lock, s->noisiness);
    s->colouring = pv_colour_gains(s->colour, frame, s->spectra->power);
}

typedef struct {
    float sines, noise, attacks;
    float renewal, lingering, voiced;
} balance;

// Leaves in `noisiness` the amount of each bin that new noise is to replace.
PV_LOCAL_KERNEL(weigh_parts, (state * s, balance b), (s, b)) {
    const pv_spectrum rotation = s->rotation, turn = s->turn, sustain = s->sustain;
    const float *share = s->share, *fit = s->fit, *struck = s->attack->passed;
    float *noisiness = s->noisiness;
    const int bins = s->lock.bins;
    const float per_voiced_band = 1 / pv_plan_bin(&s->plan, VOICED_HZ);
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float noisy = noisiness[k] * share[k] *
                            (1 - b.voiced * pv_clampf(4 - 3 * (float)k * per_voiced_band, 0, 1));
        const float attack = b.lingering * struck[k], renewed = b.renewal * noisy;
        const float steady = b.sines + noisy * (b.noise - b.sines);
        const float kept = share[k] * (steady + attack * (b.attacks - steady));
        const float gain = kept * (1 + MISFIT_GAIN * (1 - fit[k])) * sqrtf(pv_maxf(1 - renewed, 0));
        sustain.re[k] = kept * rotation.re[k];
        sustain.im[k] = kept * rotation.im[k];
        turn.re[k] = gain * rotation.re[k];
        turn.im[k] = gain * rotation.im[k];
        noisiness[k] = renewed;
    }
}

static void shape(state *s, const pv_frame *frame) {
    const double *mix = frame->tone->mix;
    const balance b = {(float)mix[PV_SINES],
                       (float)mix[PV_NOISE],
                       (float)mix[PV_ATTACKS],
                       renewal(s, frame),
                       pv_attack_lingering(s->attack, frame),
                       s->voiced};
    weigh_parts(s, b);
    if (b.renewal > 0)
        pv_renewal_add(s->noise, s->spectra->power, s->noisiness, b.noise * s->noise_gain, s->turn);
}

static void synthesise(state *s, const pv_frame *frame, int channel) {
    const pv_plan *plan = &s->plan;
    const double *mix = frame->tone->mix;
    pv_rotate(s->output, s->spectra->now[channel], s->turn, s->lock.bins);
    pv_attack_add(s->attack, channel, s->sustain, (float)mix[PV_ATTACKS], s->output);
    if (s->fine)
        pv_fine_add(s->fine, channel, (float)mix[PV_SINES], s->output);
    if (s->colouring) {
        pv_multiply(s->output.re, s->output.re, s->colouring, plan->bins);
        pv_multiply(s->output.im, s->output.im, s->colouring, plan->bins);
    }
    const float *samples = pv_fft_inverse(s->spectra->fft, s->output);
    pv_add_product(frame->stream[channel] - plan->lead, samples + synthesis_start(plan),
                   s->synthesis, 2 * plan->lead);
}

static void step(void *opaque, const pv_frame *frame, int index) {
    static void (*const decisions[DECISIONS])(state *, const pv_frame *) = {vote, align, refine,
                                                                            classify, shape};
    state *s = opaque;
    const int analyses = 2 * s->plan.channels;
    if (index-- == 0)
        begin(s, frame);
    else if (index >= analyses + DECISIONS)
        synthesise(s, frame, index - analyses - DECISIONS);
    else if (index >= analyses)
        decisions[index - analyses](s, frame);
    else if (index % 2 == 0)
        analyse(s, frame, index / 2);
    else if (s->fine)
        pv_fine_analyse(s->fine, frame, index / 2);
}

const pv_mode pv_mode_auto = {
    .name = "auto",
    .size = 8192,
    .live_size = 8192,
    .is_vocoder = true,
    .transients = &pv_transients_pin,
    .has_mix = true,
    .measure = measure,
    .create = create,
    .step = step,
};
