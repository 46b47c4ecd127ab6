#include "onset/network/context.h"

// Each ratio is kept within limits, and scales a chance by a power of itself. All were chosen on
// recordings of mixed music.
#define SUDDENNESS_SAY 0.63f
#define LEAST_SUDDEN 0.17f // leaves a slur that the network is sure of
#define MOST_SUDDEN 0.79f
#define PULSE_SAY 0.32f
#define LEAST_EXPECTED 0.05f
#define MOST_EXPECTED 2.6f

// From one lull to two without an onset, chances come to fall as the sound fades.
#define FAINT_DB 7.5f // under the loudest recent sound, from where they do
#define HALVING_DB 5.0f
#define MOST_HALVINGS 2.3f
#define LULL 20.0f // frames

#define FIRST_USUAL 0.29f
#define MOST_USUAL 0.41f // so that one hit out of silence does not hide what follows
#define LEARNING 0.2f    // an onset
#define STEADY 0.019f    // the suddenness of a sound in which nothing happens

enum { SETTLED = 4 }; // the hop whose chance is learnt from, as it has been heard out

void pv_context_clear(pv_context *c) {
    *c = (pv_context){.usual = FIRST_USUAL};
}

static float power_of(float x, float exponent) {
    return pv_exp2(exponent * pv_log2(x));
}

void pv_context_weigh(pv_context *c, const pv_soft *soft, const pv_cue_frame *frame, float lull) {
    const float *heard = soft->chances, sudden = pv_cues_suddenness(frame);
    pv_pulse_hear(&c->pulse, (heard[SETTLED - 1] + heard[SETTLED] + heard[SETTLED + 1]) / 3);
    const float expected = pv_pulse_expects(&c->pulse, SETTLED);
    for (int hop = PV_SOFT_AGES - 1; hop > 0; hop--) {
        c->suddenness[hop] = pv_maxf(c->suddenness[hop - 1], sudden);
        c->expected[hop] = c->expected[hop - 1];
    }
    c->suddenness[0] = sudden;
    c->expected[0] = power_of(pv_clampf(expected, LEAST_EXPECTED, MOST_EXPECTED), PULSE_SAY);
    c->usual +=
        LEARNING * heard[SETTLED] * (pv_minf(c->suddenness[SETTLED], MOST_USUAL) - c->usual);
    const float faded = pv_clampf((pv_cues_depth(frame) - FAINT_DB) / HALVING_DB, 0, MOST_HALVINGS);
    const float faint = pv_exp2(-faded * pv_clampf(lull / LULL - 1, 0, 1));
    for (int hop = 0; hop < PV_SOFT_AGES; hop++) {
        const float ratio = (c->suddenness[hop] + STEADY) / (c->usual + STEADY);
        c->chances[hop] = heard[hop] * faint * c->expected[hop] *
                          power_of(pv_clampf(ratio, LEAST_SUDDEN, MOST_SUDDEN), SUDDENNESS_SAY);
    }
}
