// The library as the training uses it. library.py compiles this, links it with the library, and
// calls it. It takes the place of the network, to force a window and to record the features.
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"
#include "stretch/auto/guidance/network.h"
#include "stretch/stretcher.h"

#define FORCED 1000.0f // a score that nothing outweighs
enum { FEATURES = PV_CELL_FEATURES + PV_FRAME_FEATURES };
enum { RUN = 16 }; // samples of a partial that glide in a straight line

// One run of the stretcher. Sounds are mono, at the reference rate.
typedef struct {
    const float *source;
    float *output;
    float *features;   // for each moment, a table of FEATURES by `cells`
    const int *places; // of the moments, in the source
    int source_length, output_length, moments, cells;
    int window; // or PV_VOICE_SCORE, for the main one with its harmonics locked
    int size;
    int start; // of playing an array
    float speed, semitones;
    float delay_ms; // of live input; 0 for an array
} pv_trial;

static const pv_trial *under_way;

// Each moment ends up with the features of the last look before it.
void pv_network_score(float *const *scores, const pv_features *features, int cells,
                      const pv_frame *frame) {
    const pv_trial *trial = under_way;
    for (int w = 0; w < PV_SCORES; w++)
        pv_fill(scores[w], w == trial->window ? FORCED : w == PV_MAIN ? 0 : -FORCED, cells);
    for (int m = 0; m < trial->moments; m++) {
        if (frame->centre - frame->advance / 2 > trial->places[m])
            continue;
        float *row = trial->features + m * FEATURES * trial->cells;
        for (int i = 0; i < FEATURES; i++, row += trial->cells)
            if (i < PV_CELL_FEATURES)
                pv_copy(row, features->of_cells + i * features->stride,
                        pv_min(cells, trial->cells));
            else
                pv_fill(row, features->of_frame[i - PV_CELL_FEATURES], pv_min(cells, trial->cells));
    }
}

static void read_source(void *owner, int channel, int64_t first, int count, float *samples) {
    const pv_trial *trial = owner;
    (void)channel;
    for (int64_t i = first; i < first + count; i++)
        *samples++ = i >= 0 && i < trial->source_length ? trial->source[i] : 0;
}

static int64_t length_of(void *owner) {
    return ((const pv_trial *)owner)->source_length;
}

// Returns the delay of the output.
int pv_tap_stretch(pv_trial *trial) {
    pv_stretch_settings settings = pv_stretch_defaults();
    settings.rate = PV_REFERENCE_RATE;
    settings.size = trial->size;
    settings.speed = trial->speed;
    settings.transpose = trial->semitones;
    settings.live = trial->delay_ms > 0;
    settings.delay_ms = trial->delay_ms;
    pv_stretcher *stretcher =
        pv_stretcher_create(&settings, (pv_source){read_source, length_of, trial});
    if (!settings.live)
        pv_stretcher_play(stretcher, trial->start, PV_OPEN);
    under_way = trial;
    pv_stretcher_process(stretcher, &trial->source, NULL, &trial->output, trial->output_length);
    const int delay = pv_stretcher_latency(stretcher);
    pv_stretcher_destroy(stretcher);
    return delay;
}

// A partial's frequency, in turns a sample, and its level, at points `spacing` samples apart.
typedef struct {
    const float *frequency, *level;
    int points;
    float spacing;
    float start; // a sample; its attack then takes `rise` samples at any tempo
    float rise, phase;
} pv_partial;

static float curve_at(const pv_partial *partial, const float *curve, int sample) {
    const float place =
        pv_clampf((float)sample / partial->spacing, 0, (float)partial->points - 1.5f);
    const int below = (int)place;
    return curve[below] + (place - (float)below) * (curve[below + 1] - curve[below]);
}

// Adds a multiple of RUN samples, from `first` on. Returns whether any of them sounds.
bool pv_tap_add_partial(const pv_partial *partial, int first, int count, float *sound) {
    double phase = partial->phase;
    bool sounds = false;
    for (int at = first; at < first + count; at += RUN, sound += RUN) {
        const float level = curve_at(partial, partial->level, at);
        const float swell = (curve_at(partial, partial->level, at + RUN) - level) / RUN;
        if ((level == 0 && swell == 0) || (float)(at + RUN) < partial->start)
            continue;
        const float frequency = curve_at(partial, partial->frequency, at);
        const float glide = (curve_at(partial, partial->frequency, at + RUN) - frequency) / RUN / 2;
        const float turns = (float)phase, age = (float)at - partial->start;
#pragma omp simd
        for (int i = 0; i < RUN; i++) {
            const float t = (float)i;
            sound[i] += (level + t * swell) * pv_clampf((age + t) / partial->rise, 0, 1) *
                        pv_sin_turns(turns + t * (frequency + t * glide));
        }
        phase += RUN * (frequency + RUN * (double)glide);
        phase -= floor(phase);
        sounds = true;
    }
    return sounds;
}

// The judge looks through three windows. Their bins lie end to end, shortest first.
enum { LOOKS = 3, LONGEST_LOOK = 8192, LOOKED_BINS = (512 + 2048 + LONGEST_LOOK) / 2 };

// `sound` points at the middle of the windows.
void pv_tap_look(const float *sound, float *magnitudes) {
    static pv_arena arena; // lasts as long as the process
    static pv_fft *ffts[LOOKS];
    static float *windows[LOOKS];
    static pv_spectrum spectrum;
    if (!spectrum.re)
        spectrum = pv_spectrum_create(&arena, LONGEST_LOOK);
    for (int look = 0; look < LOOKS; look++) {
        const int size = LONGEST_LOOK >> 2 * (LOOKS - 1 - look);
        if (!ffts[look]) {
            ffts[look] = pv_fft_create(&arena, size);
            windows[look] = pv_hann_create(&arena, size);
        }
        pv_fft_forward(ffts[look], sound - size / 2, windows[look], spectrum);
        pv_power(magnitudes, spectrum, size / 2);
        for (int k = 0; k < size / 2; k++)
            magnitudes[k] = pv_sqrt(magnitudes[k]);
        magnitudes += size / 2;
    }
}

// For each moment, adds the partial's magnitudes to `total`, and raises `most` to them.
void pv_tap_bound(const pv_partial *partial, const int *places, int moments, float *total,
                  float *most) {
    for (int m = 0; m < moments; m++, total += LOOKED_BINS, most += LOOKED_BINS) {
        float sound[LONGEST_LOOK] = {0}, magnitudes[LOOKED_BINS];
        if (!pv_tap_add_partial(partial, places[m] - LONGEST_LOOK / 2, LONGEST_LOOK, sound))
            continue;
        pv_tap_look(sound + LONGEST_LOOK / 2, magnitudes);
        for (int k = 0; k < LOOKED_BINS; k++) {
            total[k] += magnitudes[k];
            most[k] = pv_maxf(most[k], magnitudes[k]);
        }
    }
}
