// Scores are in doublings of the odds.
#include "stretch/auto/guidance/bias.h"

#include "dsp/numbers.h"

// The network is far surer than it should be. The main window and the long ones are kept within
// this of the best, and the score of a voice between these two.
#define MOST_BEHIND 6.0f
#define LEAST_VOICE (-3.5f)
#define MOST_VOICE 6.0f

// Near speed 1 the longest window smears little, and has the truest harmony. It is taken there,
// unless it needs this many doublings more magnitude than the main one.
#define NEAR_OCTAVES 0.35f
#define FAR_OCTAVES 0.5f
#define MOST_BLUR 0.15f
#define BLUR_SLOPE 10.0f // the favour fades out over a tenth of a doubling

// The pulses of a higher voice are too close to be heard, so its harmonics are left alone.
#define HIGH_VOICE_HZ 240.0
#define HIGH_VOICE_SLOPE 40.0f // off its score, for each octave

PV_LOCAL_KERNEL(bias,
                (float *const *scores, const pv_feature_memory *memory, float nearness,
                 float handicap, int cells),
                (scores, memory, nearness, handicap, cells)) {
    const float *longest = memory->near[PV_WINDOWS - 1], *plain = memory->near[PV_MAIN];
    float *rows[PV_SCORES];
    for (int i = 0; i < PV_SCORES; i++)
        rows[i] = scores[i];
#pragma omp simd
    for (int c = 0; c < cells; c++) {
        float best = rows[0][c];
#pragma GCC unroll 6
        for (int w = 1; w < PV_WINDOWS; w++)
            best = pv_maxf(best, rows[w][c]);
#pragma GCC unroll 6
        for (int w = 0; w < PV_WINDOWS; w++)
            rows[w][c] = w < PV_MAIN ? rows[w][c] - best : pv_maxf(rows[w][c] - best, -MOST_BEHIND);
        const float blur = pv_rough_log2((longest[c] + PV_TINY) / (plain[c] + PV_TINY));
        rows[PV_WINDOWS - 1][c] +=
            2 * MOST_BEHIND * nearness * pv_clampf(BLUR_SLOPE * (MOST_BLUR - blur), 0, 1);
        rows[PV_VOICE_SCORE][c] =
            pv_clampf(rows[PV_VOICE_SCORE][c] - handicap, LEAST_VOICE, MOST_VOICE);
    }
}

void pv_bias_scores(float *const *scores, const pv_plan *plan, const pv_feature_memory *memory,
                    pv_circumstances now, int cells) {
    const float octaves = fabsf(log2f(now.speed + PV_TINY));
    const float nearness = pv_clampf((FAR_OCTAVES - octaves) / (FAR_OCTAVES - NEAR_OCTAVES), 0, 1);
    const float height = log2f(now.period.spacing / pv_plan_bin(plan, HIGH_VOICE_HZ));
    bias(scores, memory, nearness, HIGH_VOICE_SLOPE * pv_maxf(height, 0), cells);
}
