// Blur is the magnitude that one window needs for a sound, against another, in doublings. For a
// steady tone it is 0.5 against a window of twice the length.
#include "stretch/auto/guidance/safeguards.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

// No window may take a cell that a longer one sees this much more sharply.
#define MOST_BLUR 0.3f
#define MOST_LONG_BLUR 0.4f // more, since the longest window makes lines even of a vibrato
// A long window that needs this much more than the main one holds sound of another time.
#define MOST_EXCESS 1.0f
// What the longest sees this much more sharply than the main one is a chord or a bass note, and no
// voice. Nor is a sound whose period, over a phrase, is less clear than this.
#define STEADIEST_VOICE 0.3f
#define LEAST_CLARITY 0.4f
#define PENALTY 100.0f // off the score, for each 1 by which those are passed

PV_LOCAL_KERNEL(rule_out,
                (float *score, const float *own, const float *other, float most, int cells),
                (score, own, other, most, cells)) {
#pragma omp simd
    for (int c = 0; c < cells; c++) {
        const float blur = pv_rough_log2((own[c] + PV_TINY) / (other[c] + PV_TINY));
        score[c] -= PENALTY * pv_clampf(blur - most, 0, 1);
    }
}

void pv_safeguard(float *const *scores, const pv_features *now, const pv_feature_memory *memory,
                  int cells) {
    for (int w = 0; w < PV_WINDOWS - 1; w++)
        rule_out(scores[w], memory->near[w], memory->near[pv_max(w + 1, PV_MAIN)],
                 w > PV_MAIN ? MOST_LONG_BLUR : MOST_BLUR, cells);
    for (int w = PV_MAIN + 1; w < PV_WINDOWS; w++)
        rule_out(scores[w], now->near[w], now->near[PV_MAIN], MOST_EXCESS, cells);
    const float steadiness = log2f(memory->totals[PV_MAIN] / memory->totals[PV_WINDOWS - 1]);
    const float doubt =
        pv_maxf(steadiness - STEADIEST_VOICE, LEAST_CLARITY - pv_mean_clarity(memory));
    pv_add_constant(scores[PV_VOICE_SCORE], -PENALTY * pv_maxf(doubt, 0), cells);
}
