#include "stretch/player/tape/seam.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/player/tape/probe.h"

enum { USUAL_SIZE = 2048, LEAST_SIZE = 64 }; // two periods of the lowest note
#define INSTANT_SECONDS 0.003 // a hit that comes so soon after a seam hides its click
#define MOST_BEND 1.5f        // at the seam, over the greatest nearby
// By how much the spectrum across a seam may be fuller than those on either side. Noise varies
// less.
#define MOST_SPREAD 1.12f // the sum of its magnitudes, which a strong partial's jump raises
#define MOST_FILL 0.17f   // their mean log2, which a faint click raises: 1 dB
#define DEPTH 1e-5f       // of the valleys that count, under the sum

pv_seam_judge pv_seam_judge_create(pv_arena *arena, double rate) {
    const int size = pv_max(pv_size_for_rate(USUAL_SIZE, rate), LEAST_SIZE);
    return (pv_seam_judge){.rate = rate,
                           .size = size,
                           .fft = pv_fft_create(arena, size),
                           .samples = PV_TAKE(arena, float, size),
                           .scratch = PV_TAKE(arena, float, size),
                           .spectrum = pv_spectrum_create(arena, size)};
}

static int64_t length_of(const pv_tape *laps) {
    return laps->range.loop.end - laps->range.loop.start;
}

// Whether the waveform bends no more across the seam than it does nearby.
static bool is_smooth(const pv_seam_judge *judge, pv_tape *laps) {
    const int before = judge->size / 2;
    const int count = before + pv_min((int)(INSTANT_SECONDS * judge->rate) + 3, before);
    const float *x = judge->samples;
    pv_tape_read_mono(laps, laps->range.loop.start - before, count, judge->samples, judge->scratch);
    float across = 0, nearby = 0;
    const int64_t length = length_of(laps);
    int64_t into =
        ((1 - before) % length + length) % length; // a lap; a short one has several seams here
    for (int i = 1; i < count - 1; i++) {
        const float bend = fabsf(x[i - 1] - 2 * x[i] + x[i + 1]);
        into = into + 1 == length ? 0 : into + 1; // of x[i + 1]
        const bool straddles = into == 0 || into == 1;
        across = straddles ? pv_maxf(across, bend) : across;
        nearby = straddles ? nearby : pv_maxf(nearby, bend);
    }
    return across <= MOST_BEND * nearby;
}

typedef struct {
    float spread, fill;
} fullness;

PV_LOCAL_KERNEL(measure_fullness, (fullness * to, float *power, int bins), (to, power, bins)) {
    float sum = 0, logs = 0;
#pragma omp simd reduction(+ : sum)
    for (int k = 0; k < bins; k++)
        sum += power[k] = pv_sqrt(power[k]);
    const float floor = DEPTH * sum + PV_TINY;
#pragma omp simd reduction(+ : logs)
    for (int k = 0; k < bins; k++)
        logs += pv_rough_log2(power[k] + floor);
    *to = (fullness){sum, logs / (float)bins};
}

PV_LOCAL_KERNEL(taper, (float *samples, int count), (samples, count)) {
#pragma omp simd
    for (int i = 0; i < count; i++)
        samples[i] *= 1 - pv_cos_turns((float)i / (float)count);
}

static fullness fullness_at(const pv_seam_judge *judge, pv_tape *laps, int offset, int count) {
    fullness found;
    pv_tape_read_mono(laps, laps->range.loop.start + offset, count, judge->samples, judge->scratch);
    taper(judge->samples, count);
    pv_zero(judge->samples + count, judge->size - count);
    pv_fft_forward(judge->fft, judge->samples, NULL, judge->spectrum);
    pv_power(judge->scratch, judge->spectrum, judge->size / 2);
    measure_fullness(&found, judge->scratch, judge->size / 2);
    return found;
}

// A jump of phase spreads each partial over the spectrum, even where the waveform hides it.
static bool is_in_phase(const pv_seam_judge *judge, pv_tape *laps) {
    const int count = (int)fmin((double)length_of(laps), judge->size);
    const fullness across = fullness_at(judge, laps, -count / 2, count);
    const fullness before = fullness_at(judge, laps, -count, count);
    const fullness after = fullness_at(judge, laps, 0, count);
    return across.spread <= MOST_SPREAD * pv_maxf(before.spread, after.spread) &&
           across.fill <= MOST_FILL + pv_maxf(before.fill, after.fill);
}

pv_seam pv_seam_of(const pv_seam_judge *judge, const pv_tape *tape) {
    const pv_bounds *range = &tape->range;
    if (range->loop.fade)
        return PV_SEAM_CARRIED;
    pv_tape laps = *tape;
    laps.reversed = false;
    laps.seam = PV_SEAM_LEFT_ALONE;
    laps.range.loop.way_in = 0;
    const bool fits = is_smooth(judge, &laps);
    // Less than a period of the lowest note is a waveform, and holds no note to carry.
    if (range->known_end - range->known_start < judge->size / 2 ||
        pv_probe_loop_strikes(&laps, judge->rate))
        return fits ? PV_SEAM_LEFT_ALONE : PV_SEAM_SPLICED;
    return fits && is_in_phase(judge, &laps) ? PV_SEAM_LEFT_ALONE : PV_SEAM_CARRIED;
}
