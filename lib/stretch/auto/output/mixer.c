#include "stretch/auto/output/mixer.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/auto/output/overlap_add.h"
#include "stretch/auto/output/resynthesis.h"

// Noise starts to be made anew below the first speed, and is all new from the second down.
#define RESYNTHESIS_STARTS 0.6f
#define RESYNTHESIS_FULL 0.25f

typedef struct {
    float *turned, *attack;
    pv_spectrum noise; // factors that make new noise of the source
} gains;

struct pv_mixer {
    pv_plan plan;
    pv_fft *fft;
    pv_resynthesis *noise;
    pv_colour *colour;
    pv_overlap_add overlap_add;
    gains of_heads[PV_MOST_CHANNELS];
    int bins;
    float resynthesis;    // 0 to 1
    float *resynthesised; // of each bin's power
    float *attack_power;
    pv_spectrum output;
};

pv_mixer *pv_mixer_create(pv_arena *arena, const pv_plan *plan, pv_fft *fft, const float *window,
                          pv_colour *colour, uint32_t seed) {
    pv_mixer *mixer = PV_TAKE(arena, pv_mixer, 1);
    if (!mixer)
        return NULL;
    *mixer = (pv_mixer){
        .plan = *plan,
        .fft = fft,
        .noise = pv_resynthesis_create(arena, plan, seed),
        .colour = colour,
        .overlap_add = pv_overlap_add_create(arena, plan->size, plan->lead, window),
        .resynthesised = pv_bins_create(arena, plan->size),
        .attack_power = pv_bins_create(arena, plan->size),
        .output = pv_spectrum_create(arena, plan->size),
    };
    for (int c = 0; c < plan->channels; c++)
        mixer->of_heads[c] = (gains){.turned = pv_bins_create(arena, plan->size),
                                     .attack = pv_bins_create(arena, plan->size),
                                     .noise = pv_spectrum_create(arena, plan->size)};
    return mixer;
}

bool pv_mixer_begin(pv_mixer *mixer, const pv_frame *frame, int bins) {
    const float slowness =
        (RESYNTHESIS_STARTS - (float)frame->speed) / (RESYNTHESIS_STARTS - RESYNTHESIS_FULL);
    if (frame->first)
        pv_resynthesis_restart(mixer->noise);
    pv_overlap_add_fit(&mixer->overlap_add, (pv_stride){frame->hop, frame->lead},
                       (pv_stride){frame->next_hop, frame->next_lead});
    if (bins < mixer->bins)
        pv_spectrum_clear(mixer->output, mixer->bins);
    mixer->bins = bins;
    mixer->resynthesis = pv_slips(frame) ? pv_clampf(slowness, 0, 1) : 0;
    return slowness > 0 || frame->tone->mix[PV_SINES] != frame->tone->mix[PV_NOISE];
}

typedef struct {
    float sines, noise, attacks;
    float lingering;
    const float *struck;
} balance;

PV_LOCAL_KERNEL(weigh_parts, (const pv_mixer *mixer, float *gain, pv_findings found, balance b),
                (mixer, gain, found, b)) {
    const float resynthesis = mixer->resynthesis;
    const int bins = mixer->bins;
    float *resynthesised = mixer->resynthesised;
    if (resynthesis == 0 && b.noise == b.sines && b.attacks == b.sines) {
        pv_fill(gain, b.sines, bins);
        return;
    }
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float noisy = found.noisiness[k];
        const float steady = b.sines + noisy * (b.noise - b.sines);
        const float kept = steady + b.lingering * b.struck[k] * (b.attacks - steady);
        resynthesised[k] = resynthesis * noisy;
        gain[k] = kept * pv_sqrt(pv_maxf(1 - resynthesised[k], 0));
    }
}

// By its own envelope. That of the rest has holes where it was, which would be boosted.
static void colour_attack(pv_mixer *mixer, const pv_frame *frame, const pv_attack *attack,
                          const pv_groups *groups, int head) {
    float *gain = mixer->of_heads[head].attack, *power = mixer->attack_power;
    pv_zero(power, mixer->plan.bins);
    PV_EACH_OF_GROUP (c, groups, head)
        pv_add_power(power, attack->after[c], mixer->bins);
    pv_multiply(gain, gain, pv_colour_gains(mixer->colour, frame, power), mixer->bins);
}

void pv_mixer_weigh(pv_mixer *mixer, const pv_frame *frame, const pv_attack *attack,
                    const pv_groups *groups, int head, pv_findings findings) {
    const gains *g = mixer->of_heads + head;
    const double *mix = frame->tone->mix;
    const balance b = {findings.gain * (float)mix[PV_SINES], findings.gain * (float)mix[PV_NOISE],
                       findings.gain * (float)mix[PV_ATTACKS], pv_attack_lingering(attack, frame),
                       attack->passed[head]};
    const int bins = mixer->bins;
    const float *colouring = pv_colour_gains(mixer->colour, frame, findings.power);
    weigh_parts(mixer, g->turned, findings, b);
    if (mixer->resynthesis > 0)
        pv_resynthesis_draw(mixer->noise, findings.power, mixer->resynthesised,
                            b.noise * mixer->overlap_add.noise_gain, g->noise, bins);
    if (colouring) {
        pv_multiply(g->turned, g->turned, colouring, bins);
        if (mixer->resynthesis > 0)
            pv_weigh(g->noise, g->noise, colouring, bins);
    }
    if (!attack->cuts)
        return;
    pv_fill(g->attack, b.attacks, bins);
    if (colouring)
        colour_attack(mixer, frame, attack, groups, head);
}

const float *pv_mixer_gains(const pv_mixer *mixer, int head) {
    return mixer->of_heads[head].turned;
}

PV_LOCAL_KERNEL(keep_rest,
                (float *gain, const float *fit, const float *taken, float apart, int bins),
                (gain, fit, taken, apart, bins)) {
#pragma omp simd
    for (int k = 0; k < bins; k++)
        gain[k] *= (1 - taken[k]) * pv_made_up(fit[k], apart);
}

void pv_mixer_keep_rest(pv_mixer *mixer, int head, const float *fit, const float *taken) {
    keep_rest(mixer->of_heads[head].turned, fit, taken, mixer->overlap_add.unrelated_power,
              mixer->bins);
}

void pv_mixer_copy(pv_mixer *mixer, const pv_frame *frame, int channel, float *scratch) {
    pv_tape_read(frame->tape, channel, frame->centre - frame->lead, frame->lead + frame->next_lead,
                 scratch);
    pv_overlap_add_samples(&mixer->overlap_add, frame->stream[channel], scratch);
}

void pv_mixer_add(pv_mixer *mixer, const pv_frame *frame, const pv_attack *attack, int head,
                  int channel, pv_spectrum turned, pv_spectrum source) {
    const gains *g = mixer->of_heads + head;
    const pv_spectrum output = mixer->output;
    const int bins = mixer->bins;
    if (mixer->resynthesis > 0) {
        pv_rotate(output, source, g->noise, bins);
        pv_add_weighed(output, turned, g->turned, bins);
    } else {
        pv_weigh(output, turned, g->turned, bins);
    }
    if (attack->cuts)
        pv_add_weighed(output, attack->after[channel], g->attack, bins);
    pv_overlap_add_frame(&mixer->overlap_add, frame->stream[channel],
                         pv_fft_inverse(mixer->fft, output));
}
