#include "stretch/oscillators.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

enum { RUN = 256 }; // samples; over more, a phase in single precision would grow coarse

// Over one run, by powers of the sample's number.
typedef struct {
    float turns[4];
} cubic;

typedef struct {
    float start, slope;
} line;

static pv_bank_state create_state(pv_arena *arena, int channels, int count) {
    pv_bank_state state = {.frequency = PV_TAKE(arena, float, count),
                           .phase = PV_TAKE(arena, float, count),
                           .gain = PV_TAKE(arena, float, count)};
    for (int c = 0; c < channels; c++)
        state.amplitude[c] = pv_spectrum_create(arena, 2 * count);
    return state;
}

pv_bank pv_bank_create(pv_arena *arena, int channels, int count, int hop) {
    return (pv_bank){
        .channels = channels,
        .count = count,
        .hop = hop,
        .from = create_state(arena, channels, count),
        .to = create_state(arena, channels, count),
        .scratch = pv_spectrum_create(arena, 2 * count),
    };
}

void pv_bank_begin(pv_bank *bank, bool first) {
    const pv_bank_state spare = bank->from;
    bank->from = bank->to;
    bank->to = spare;
    if (!first)
        return;
    pv_zero(bank->from.gain, bank->count);
    for (int c = 0; c < bank->channels; c++)
        pv_spectrum_clear(bank->from.amplitude[c], bank->count);
}

void pv_bank_extract_phases(pv_bank *bank, float *phases) {
    const float nudge = 1e-12f; // decides where there was silence, and so nothing to differ from
    const pv_spectrum *to = bank->to.amplitude, shared = bank->scratch;
    pv_scale(shared.re, to->re, nudge, bank->count);
    pv_scale(shared.im, to->im, nudge, bank->count);
    for (int c = 0; c < bank->channels; c++)
        pv_add_cross(shared, to[c], bank->from.amplitude[c], bank->count);
    pv_normalise(shared, shared, bank->count);
    pv_angles(phases, shared, bank->count);
    for (int c = 0; c < bank->channels; c++)
        pv_cross(to[c], to[c], shared, bank->count);
}

PV_INLINE float phase_at(cubic phase, float t) {
    return phase.turns[0] + t * (phase.turns[1] + t * (phase.turns[2] + t * phase.turns[3]));
}

PV_LOCAL_KERNEL(add_sine, (float *out, cubic phase, line level, int n), (out, phase, level, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++)
        out[i] += (level.start + level.slope * (float)i) * pv_sin_turns(phase_at(phase, (float)i));
}

PV_LOCAL_KERNEL(make_phasors, (pv_spectrum wave, cubic phase, int n), (wave, phase, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++) {
        const float turns = phase_at(phase, (float)i);
        wave.re[i] = pv_cos_turns(turns);
        wave.im[i] = pv_sin_turns(turns);
    }
}

PV_LOCAL_KERNEL(add_phasors, (float *out, pv_spectrum wave, line re, line im, int n),
                (out, wave, re, im, n)) {
#pragma omp simd
    for (int i = 0; i < n; i++)
        out[i] += (re.start + re.slope * (float)i) * wave.re[i] -
                  (im.start + im.slope * (float)i) * wave.im[i];
}

// The phase from sample `t` of the hop on.
static cubic phase_from(const pv_bank *bank, int i, double t) {
    const pv_bank_state *from = &bank->from, *to = &bank->to;
    const double hop = bank->hop, per_hop = 1 / hop;
    const double first = from->gain[i] > 0 ? from->frequency[i] : to->frequency[i];
    const double last = to->gain[i] > 0 ? to->frequency[i] : first;
    const double start = from->gain[i] > 0 ? from->phase[i] : to->phase[i] - hop * last;
    // What gliding in a straight line would leave undone, to the nearest whole turn.
    double miss = to->gain[i] > 0 ? to->phase[i] - start - hop * (first + last) / 2 : 0;
    miss -= (int)(miss + copysign(0.5, miss));
    const double square = ((last - first) / 2 + 3 * miss * per_hop) * per_hop;
    const double cube = -2 * miss * per_hop * per_hop * per_hop;
    const double turns = start + t * (first + t * (square + t * cube));
    return (cubic){{(float)(turns - (int)turns), (float)(first + t * (2 * square + 3 * t * cube)),
                    (float)(square + 3 * t * cube), (float)cube}};
}

static line level_from(const pv_bank *bank, int i, const float *from, const float *to, int t) {
    const float start = from[i] * bank->from.gain[i];
    const float slope = (to[i] * bank->to.gain[i] - start) / (float)bank->hop;
    return (line){start + slope * (float)t, slope};
}

static void play_run(const pv_bank *bank, float *const *stream, int i, int t) {
    const pv_spectrum *from = bank->from.amplitude, *to = bank->to.amplitude;
    const int n = pv_min(RUN, bank->hop), at = t - bank->hop;
    cubic phase = phase_from(bank, i, t);
    if (bank->channels == 1) { // its amplitude is real, which saves half of the work
        phase.turns[0] += 0.25f;
        add_sine(stream[0] + at, phase, level_from(bank, i, from->re, to->re, t), n);
        return;
    }
    float re[RUN], im[RUN];
    make_phasors((pv_spectrum){re, im}, phase, n);
    for (int c = 0; c < bank->channels; c++)
        add_phasors(stream[c] + at, (pv_spectrum){re, im},
                    level_from(bank, i, from[c].re, to[c].re, t),
                    level_from(bank, i, from[c].im, to[c].im, t), n);
}

// Parts take turns, since the oscillators that sound may all be at one end.
void pv_bank_play(const pv_bank *bank, const pv_frame *frame, int part) {
    for (int t = 0; t < bank->hop; t += RUN)
        for (int i = part; i < bank->count; i += PV_BANK_PARTS)
            if (bank->from.gain[i] > 0 || bank->to.gain[i] > 0)
                play_run(bank, frame->stream, i, t);
}
