// Any change here needs the network trained again: make guidance.
#include "stretch/auto/guidance/features.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#define MOMENT_SECONDS 0.08f // half a cycle of a vibrato, whose turns look steady
#define PHRASE_SECONDS 0.4f
#define GLIDE_SECONDS 0.04f // over less, jitter would pass for a glide
#define LEAP 0.2f           // octaves in that time: another note, or another sound
// Of speed, in octaves from 1, as far as the training goes.
#define SLOWEST (-4.0f)
#define FASTEST 2.0f

pv_features pv_features_create(pv_arena *arena, const pv_plan *plan) {
    const int stride = pv_cells_in(plan->size / 2) + PV_GUARD_BINS;
    pv_features features = {.of_cells = PV_TAKE(arena, float, stride *PV_CELL_FEATURES),
                            .stride = stride,
                            .first = pv_cells_create(arena, plan),
                            .band = {pv_cells_create(arena, plan), pv_cells_create(arena, plan)},
                            .second = pv_cells_create(arena, plan)};
    for (int w = 0; w < PV_WINDOWS; w++) {
        features.near[w] = pv_cells_create(arena, plan);
        features.wide[w] = pv_cells_create(arena, plan);
    }
    return features;
}

pv_feature_memory pv_feature_memory_create(pv_arena *arena, const pv_plan *plan) {
    pv_feature_memory memory = {0};
    for (int w = 0; w < PV_WINDOWS; w++) {
        memory.near[w] = pv_cells_create(arena, plan);
        memory.band[w] = pv_cells_create(arena, plan);
    }
    return memory;
}

// Fills the table a row at a time.
typedef struct {
    float *row;
    int stride, cells;
    float floor; // of magnitudes
} writer;

static float *next_row(writer *w) {
    return (w->row += w->stride) - w->stride;
}

PV_LOCAL_KERNEL(add_ratio, (writer * w, const float *a, const float *b), (w, a, b)) {
    const float floor = w->floor;
    const int cells = w->cells;
    float *row = next_row(w);
#pragma omp simd
    for (int c = 0; c < cells; c++)
        row[c] = pv_rough_log2((a[c] + floor) / (b[c] + floor));
}

PV_LOCAL_KERNEL(add_flatness, (writer * w, const float *magnitude, const float *power),
                (w, magnitude, power)) {
    const float floor = w->floor * w->floor;
    const int cells = w->cells;
    float *row = next_row(w);
#pragma omp simd
    for (int c = 0; c < cells; c++)
        row[c] = pv_rough_log2((magnitude[c] * magnitude[c] + floor) / (power[c] + floor));
}

// How far the geometric mean lies under the plain one.
PV_LOCAL_KERNEL(add_depth, (writer * w, const float *logs, const float *magnitude),
                (w, logs, magnitude)) {
    const float floor = w->floor;
    const int cells = w->cells;
    float *row = next_row(w);
#pragma omp simd
    for (int c = 0; c < cells; c++)
        row[c] = logs[c] - pv_rough_log2(magnitude[c] + floor);
}

PV_LOCAL_KERNEL(add_share, (writer * w, const float *part, const float *whole), (w, part, whole)) {
    const float floor = w->floor;
    const int cells = w->cells;
    float *row = next_row(w);
#pragma omp simd
    for (int c = 0; c < cells; c++)
        row[c] = pv_clampf(part[c] / (whole[c] + floor), -1, 1);
}

PV_LOCAL_KERNEL(add_pitch, (writer * w), (w)) {
    const int cells = w->cells;
    float *row = next_row(w);
#pragma omp simd
    for (int c = 0; c < cells; c++)
        row[c] = pv_rough_log2((float)c + 1);
}

// `near` takes in the next cell on each side, and `wide` about 500 Hz.
static void widen(pv_features *f, float *near, float *wide, float *own, int cells) {
    pv_smooth(near, own, cells, 1);
    pv_smooth(f->first, near, cells, 2);
    pv_smooth(wide, f->first, cells, 4);
}

// Over about 2 kHz, which holds the whole of a trill: the two shortest windows and the longest, now
// and lately; and how the cell's own band stands out of that.
static void add_band_ratios(pv_features *f, pv_feature_memory *memory, float seconds, writer *to) {
    static const int windows[] = {PV_MAIN, 0, 1, PV_WINDOWS - 1};
    for (int i = 0; i < PV_COUNT(windows); i++) {
        const int w = windows[i];
        float *band = f->band[w != PV_MAIN];
        pv_smooth(f->first, f->wide[w], to->cells, PV_GUARD_BINS / 2);
        pv_smooth(band, f->first, to->cells, PV_GUARD_BINS);
        pv_approach(memory->band[w], band, pv_minf(1, seconds / MOMENT_SECONDS), to->cells);
        add_ratio(to, w == PV_MAIN ? f->wide[w] : band, f->band[0]);
        if (w != PV_MAIN)
            add_ratio(to, memory->band[w], memory->band[PV_MAIN]);
    }
}

static void describe_cells(pv_features *f, pv_feature_memory *memory, const pv_survey *survey,
                           pv_circumstances now, writer *to) {
    float *const *own = survey->magnitudes;
    for (int w = 0; w < PV_WINDOWS; w++) {
        widen(f, f->near[w], f->wide[w], own[w], to->cells);
        pv_approach(memory->near[w], f->near[w], pv_minf(1, now.seconds / MOMENT_SECONDS),
                    to->cells);
    }
    for (int w = 0; w < PV_WINDOWS; w++) {
        if (w == PV_MAIN)
            continue;
        add_ratio(to, f->near[w], f->near[PV_MAIN]);
        add_ratio(to, f->wide[w], f->wide[PV_MAIN]);
        add_ratio(to, memory->near[w], memory->near[PV_MAIN]);
    }
    for (int w = PV_MAIN; w < PV_WINDOWS; w++) {
        if (w != PV_MAIN)
            add_ratio(to, own[w], own[PV_MAIN]);
        add_flatness(to, own[w], survey->powers[w - PV_MAIN]);
    }
    for (int w = 0; w < PV_WINDOWS; w++) {
        if (w >= PV_MAIN)
            add_depth(to, survey->logs[w], own[w]);
        pv_smooth(f->first, survey->logs[w], to->cells, 1);
        add_depth(to, f->first, f->near[w]);
    }
    add_band_ratios(f, memory, now.seconds, to);
    // How the cell stands out: from its neighbours, its band, its past and the floor.
    add_ratio(to, own[PV_MAIN], f->near[PV_MAIN]);
    add_ratio(to, f->near[PV_MAIN], f->wide[PV_MAIN]);
    add_ratio(to, f->near[PV_MAIN], memory->near[PV_MAIN]);
    pv_fill(f->first, to->floor, to->cells);
    add_ratio(to, f->wide[PV_MAIN], f->first);
    widen(f, f->second, now.comb, now.comb, to->cells);
    add_share(to, f->second, f->near[PV_MAIN]);
    add_share(to, now.comb, f->wide[PV_MAIN]);
    add_pitch(to);
    pv_copy(next_row(to), now.doubts, to->cells);
}

// In octaves: how far the period has got from where it lately was. A leap is no glide.
static float follow_glide(pv_feature_memory *memory, pv_circumstances now, bool *leaps) {
    const float octave = pv_log2(now.period.spacing);
    *leaps = fabsf(octave - memory->octave) > LEAP;
    const float glide = *leaps ? 0 : fabsf(octave - memory->octave);
    memory->octave +=
        (*leaps ? 1 : pv_minf(1, now.seconds / GLIDE_SECONDS)) * (octave - memory->octave);
    return glide;
}

// Traits that tell a voice from a chord or a drum, now and over a phrase. The means are weighted by
// loudness, so that a pause changes nothing.
static float *describe_period(float *next, pv_feature_memory *memory, pv_circumstances now,
                              const float *magnitudes, float total) {
    const float news = pv_minf(1, now.seconds / PHRASE_SECONDS);
    const int first_harmonic = pv_cells_in((int)(1.5f * now.period.spacing)) + 1;
    bool leaps;
    const float glide = follow_glide(memory, now, &leaps);
    const float traits[PV_TRAITS] = {now.period.clarity, sqrtf(glide / LEAP), leaps,
                                     pv_sum(magnitudes, first_harmonic) / total};
    for (int i = 0; i < PV_TRAITS; i++) {
        memory->traits[i] = (1 - news) * memory->traits[i] + news * total * traits[i];
        *next++ = traits[i];
        *next++ = memory->traits[i] / memory->totals[PV_MAIN];
    }
    *next++ = pv_log2(now.period.spacing);
    return next;
}

// An attack in the windows makes any sound look quick, and means are rough just after a start.
static void describe_playing(float *next, pv_feature_memory *memory, pv_circumstances now) {
    const float octaves = pv_clampf(log2f(now.speed + PV_TINY), SLOWEST, FASTEST);
    memory->age = isinf(now.seconds) ? 0 : pv_minf(memory->age + now.seconds, 2 * MOMENT_SECONDS);
    memory->since_attack =
        now.is_after_attack ? 0 : pv_minf(memory->since_attack + now.seconds, MOMENT_SECONDS);
    *next++ = octaves;
    *next++ = pv_minf(fabsf(octaves), 1);
    *next++ = memory->age / MOMENT_SECONDS;
    *next = pv_minf(memory->since_attack, fabsf(now.until_attack)) / MOMENT_SECONDS;
}

static void describe_frame(pv_features *f, pv_feature_memory *memory, pv_circumstances now,
                           int cells, float floor) {
    const float news = pv_minf(1, now.seconds / PHRASE_SECONDS);
    float totals[PV_WINDOWS], *next = f->of_frame;
    for (int w = 0; w < PV_WINDOWS; w++) {
        totals[w] = pv_sum(f->near[w], cells) + floor;
        memory->totals[w] = (1 - news) * memory->totals[w] + news * totals[w];
    }
    static const int windows[] = {1, PV_MAIN + 1, PV_MAIN + 2};
    for (int i = 0; i < PV_COUNT(windows); i++) {
        const int w = windows[i];
        *next++ = pv_log2(totals[w] / totals[PV_MAIN]);
        *next++ = pv_log2(memory->totals[w] / memory->totals[PV_MAIN]);
    }
    *next++ = totals[PV_MAIN] / (totals[PV_MAIN] + memory->totals[PV_MAIN]);
    next = describe_period(next, memory, now, f->near[PV_MAIN], totals[PV_MAIN]);
    describe_playing(next, memory, now);
}

void pv_features_find(pv_features *features, pv_feature_memory *memory, const pv_survey *survey,
                      pv_circumstances circumstances, int cells) {
    const float floor = survey->floor;
    writer to = {features->of_cells, features->stride, cells, floor};
    describe_cells(features, memory, survey, circumstances, &to);
    describe_frame(features, memory, circumstances, cells, floor);
}
