// Blur compares the magnitude that two windows need for a sound, in doublings. For a steady tone, a
// window needs 0.5 more than one of twice its length.
#include "stretch/auto/guidance/safeguards.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

// A short window may not take a cell that it sees more blurred than the main one does, nor that one
// a cell that it sees more blurred than the next.
#define MOST_BLUR 0.3f
// And what the longest window sees this much more sharply is a chord or a bass note, and no voice.
#define STEADIEST_VOICE 0.3f
// Nor is a sound whose period, over a phrase, is less clear than this.
#define LEAST_CLARITY 0.4f
#define PENALTY 100.0f // off the score, for each doubling more

PV_LOCAL_KERNEL(rule_out, (float *score, const float *own, const float *plain, int cells),
                (score, own, plain, cells)) {
#pragma omp simd
    for (int c = 0; c < cells; c++) {
        const float blur = pv_rough_log2((own[c] + PV_TINY) / (plain[c] + PV_TINY));
        score[c] -= PENALTY * pv_maxf(blur - MOST_BLUR, 0);
    }
}

void pv_safeguard(float *const *scores, const pv_feature_memory *memory, int cells) {
    const float steadiness = log2f(memory->totals[PV_MAIN] / memory->totals[PV_WINDOWS - 1]);
    for (int w = 0; w < PV_MAIN; w++)
        rule_out(scores[w], memory->near[w], memory->near[PV_MAIN], cells);
    rule_out(scores[PV_MAIN], memory->near[PV_MAIN], memory->near[PV_MAIN + 1], cells);
    pv_add_constant(scores[PV_VOICE_SCORE],
                    -PENALTY * pv_maxf(pv_maxf(steadiness - STEADIEST_VOICE,
                                               LEAST_CLARITY - pv_mean_clarity(memory)),
                                       0),
                    cells);
}
