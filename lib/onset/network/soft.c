#include "onset/network/soft.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

enum {
    FILTERS = PV_SOFT_FILTERS,
    JUDGES = PV_SOFT_JUDGES,
    VIEW = PV_SOFT_REGIONS * FILTERS,
    WIDTH = PV_CUE_BANDS / PV_SOFT_REGIONS,
};

#define AVERAGING 0.1f // a frame
#define WEIGHT_UNIT 0.001f

enum { NOW, TWO_FRAMES_AGO, LATELY, LAST_FRAME }; // the judges see the first three

struct pv_soft {
    float judges[PV_SOFT_INPUTS + 1][JUDGES];
    float filters[FILTERS][PV_CUES + 1];
    float views[PV_SOFT_VIEWS + 1][VIEW];
    bool cleared;
};

pv_soft *pv_soft_create(pv_arena *arena) {
    pv_soft *s = PV_TAKE(arena, pv_soft, 1);
    for (int f = 0; s && f < FILTERS; f++)
        for (int c = 0; c <= PV_CUES; c++)
            s->filters[f][c] = WEIGHT_UNIT * (float)pv_soft_trained.filters[f][c];
    for (int i = 0; s && i <= PV_SOFT_INPUTS; i++)
        for (int j = 0; j < JUDGES; j++)
            s->judges[i][j] = WEIGHT_UNIT * (float)pv_soft_trained.judges[i][j];
    return s;
}

void pv_soft_clear(pv_soft *s) {
    s->cleared = true;
}

PV_LOCAL_KERNEL(filter_bands, (const pv_soft *s, const pv_cue_frame *frame, float *view),
                (s, frame, view)) {
    for (int f = 0; f < FILTERS; f++) {
        const float *weights = s->filters[f];
        float outputs[PV_CUE_BANDS];
#pragma omp simd
        for (int b = 0; b < PV_CUE_BANDS; b++) {
            float sum = weights[PV_CUES];
#pragma GCC unroll 16
            for (int c = 0; c < PV_CUES; c++)
                sum += weights[c] * frame->cue[c][b];
            outputs[b] = pv_maxf(sum, 0);
        }
        for (int region = 0; region < PV_SOFT_REGIONS; region++) {
            float total = 0;
#pragma omp simd reduction(+ : total)
            for (int b = 0; b < WIDTH; b++)
                total += outputs[region * WIDTH + b];
            view[region * FILTERS + f] = total * (1.0f / WIDTH);
        }
    }
}

PV_LOCAL_KERNEL(vote, (const pv_soft *s, float *log_odds), (s, log_odds)) {
    float sums[JUDGES], total = pv_soft_trained.votes[JUDGES];
    memcpy(sums, s->judges[PV_SOFT_INPUTS], sizeof sums);
    for (int i = 0; i < VIEW; i++) {
#pragma omp simd
        for (int j = 0; j < JUDGES; j++)
            sums[j] += s->views[NOW][i] * s->judges[NOW * VIEW + i][j] +
                       s->views[TWO_FRAMES_AGO][i] * s->judges[TWO_FRAMES_AGO * VIEW + i][j] +
                       s->views[LATELY][i] * s->judges[LATELY * VIEW + i][j];
    }
    for (int j = 0; j < JUDGES; j++)
        total += pv_maxf(sums[j], 0) * (float)pv_soft_trained.votes[j];
    *log_odds = WEIGHT_UNIT * total;
}

// After a clear, the past is what the network makes of silence.
static void remember_silence(pv_soft *s) {
    pv_cue_frame silence;
    pv_cues_of_silence(&silence);
    for (int view = 0; view <= LAST_FRAME; view++)
        filter_bands(s, &silence, s->views[view]);
    s->cleared = false;
}

float pv_soft_judge(pv_soft *s, const pv_cue_frame *frame) {
    if (s->cleared)
        remember_silence(s);
    for (int i = 0; i < VIEW; i++) {
        s->views[LATELY][i] += AVERAGING * (s->views[TWO_FRAMES_AGO][i] - s->views[LATELY][i]);
        s->views[TWO_FRAMES_AGO][i] = s->views[LAST_FRAME][i];
        s->views[LAST_FRAME][i] = s->views[NOW][i];
    }
    float log_odds;
    filter_bands(s, frame, s->views[NOW]);
    vote(s, &log_odds);
    return log_odds;
}
