#include "stretch/psola/psola.h"

#include "dsp/crossover.h"
#include "dsp/fade.h"
#include "stretch/player/deck/timing.h"
#include "stretch/psola/agreement.h"

// The grains' *share* runs from 0, where the crossover is at the top, to 1, where it is here.
#define LOWEST_HZ 35.0f
#define HIGHEST_TURNS 0.45f // a sample
#define BYPASS_SHARE 0.1f   // below it, the crossover is faded out
// Seconds for the whole way. A wrong note is worse than a dull voice, so they leave faster.
#define ENTRY_SECONDS 0.06
#define EXIT_SECONDS 0.03
// A crossover that sweeps past a partial turns its phase right round, which is heard as a dip in
// pitch. So grains that enter from nothing are faded in, with the crossover already in its place.
#define FADE_SECONDS 0.03
// A partial far above the crossover is advanced by this many turns, times the ratio of the two
// frequencies.
#define CROSSOVER_LEAD 0.515
#define GAIN_SECONDS 0.02

// Partials that are left behind lie further from their place at a wider interval, so more of a
// mismatch is allowed in proportion, between these intervals. They are in octaves.
#define ALLOWED_AN_OCTAVE 0.052f
#define LEAST_INTERVAL 0.08f
#define MOST_INTERVAL 0.6f
#define BLEND_OCTAVES 1.0f // of the mismatch, over what is allowed, take the share to 0
#define SUDDEN 4.0f        // times as much in a single look counts the same
// While the last look is under this much of the mean, the verdict is still improving, as just after
// an attack. The grains wait for that, so as to enter in one go.
#define SETTLING 0.8f
#define BACKLASH 0.15f // of the share: a crossover that wandered would be heard as phasing
// Grains repeat or drop pieces of consonants and attacks when they are stretched. They leave
// between these speeds, in octaves from 1.
#define FREE_SPEED 0.15
#define MOST_SPEED 0.5
#define WIDEST_INTERVAL 1.6 // octaves
#define LINGER_SECONDS 0.3  // with nothing to move; pitch correction often has not, for a moment
// With this many times the mismatch that is allowed, the grains rest between trials.
#define HOPELESS 2.5f
#define REST_SECONDS 0.3

struct pv_psola {
    int first_channel, channels;
    double rate, plain_ratio;
    pv_grains grains;
    pv_agreement agreement;
    pv_crossover *crossovers;
    float *played[PV_MOST_CHANNELS];

    bool is_playing;
    float wanted, share, gain;
    float entered;     // from 0 to 1
    double idle, rest; // in seconds: with nothing to move so far, and until the next trial
};

pv_psola *pv_psola_create(pv_arena *arena, const pv_stretch_settings *settings,
                          const pv_resampler *resampler, int first_channel, int channels) {
    const double source_rate = pv_source_rate(settings);
    pv_psola *p = PV_TAKE(arena, pv_psola, 1);
    if (!p)
        return NULL;
    *p = (pv_psola){.first_channel = first_channel,
                    .channels = channels,
                    .rate = settings->rate,
                    .plain_ratio = source_rate / settings->rate,
                    .grains = pv_grains_create(arena, resampler, source_rate, settings->rate),
                    .agreement = pv_agreement_create(arena, settings->rate),
                    .crossovers = PV_TAKE(arena, pv_crossover, channels)};
    for (int c = 0; c < channels; c++)
        p->played[c] = PV_TAKE(arena, float, PV_TICK);
    return p;
}

void pv_psola_restart(pv_psola *p) {
    pv_agreement_restart(&p->agreement);
    p->is_playing = false;
    p->wanted = p->share = 0;
    p->gain = 1;
    p->idle = INFINITY;
    p->rest = 0;
}

bool pv_psola_covers(const pv_psola *p) {
    return p->share == 1 && p->entered == 1;
}

static pv_grain_cue cue_for(const pv_psola *p, pv_tape *tape, const pv_cue *cue) {
    const double formants =
        (cue->tone->formant ? 1 : cue->pitch) * exp2(cue->tone->formant_shift / 12);
    return (pv_grain_cue){.reading = {tape, cue->written},
                          .place = pv_playhead_after(cue->playhead, 0).position,
                          .speed = pv_playhead_rate(cue->playhead),
                          .pitch = cue->pitch * p->plain_ratio,
                          .step = formants * p->plain_ratio};
}

// Between the pitch and the formants, in octaves.
static float interval_of(const pv_grain_cue *cue) {
    return fabsf(pv_log2((float)(cue->pitch / cue->step)));
}

// The most share that the settings allow.
static float room_for(pv_psola *p, const pv_grain_cue *cue, const pv_tone *tone) {
    p->idle = cue->pitch == cue->step ? p->idle + PV_TICK / p->rate : 0;
    if (p->idle > (tone->formant ? LINGER_SECONDS : 0) || pv_tone_is_mixed(tone) ||
        cue->speed <= 0 || cue->step > PV_MOST_GRAIN_STEP || interval_of(cue) > WIDEST_INTERVAL)
        return 0;
    const double speed = fabsf(pv_log2((float)(cue->speed / p->plain_ratio) + PV_TINY));
    return (float)pv_clamp((MOST_SPEED - speed) / (MOST_SPEED - FREE_SPEED), 0, 1);
}

static void judge(pv_psola *p, const pv_grain_cue *cue) {
    pv_agreement *a = &p->agreement;
    const float allowed =
        ALLOWED_AN_OCTAVE * pv_clampf(interval_of(cue), LEAST_INTERVAL, MOST_INTERVAL);
    const float excess = pv_log2(pv_maxf(a->mismatch, a->latest / SUDDEN) / allowed + PV_TINY);
    const float wanted = 1 - excess / BLEND_OCTAVES;
    p->wanted = pv_clampf(pv_clampf(p->wanted, wanted - BACKLASH, wanted + BACKLASH), 0, 1);
    if (p->share == 0 && p->wanted < 1 && a->latest < SETTLING * a->mismatch)
        p->wanted = 0;
    if (p->share == 0 && pv_minf(a->mismatch, a->latest) > HOPELESS * allowed) {
        p->rest = REST_SECONDS;
        pv_agreement_doubt(a);
    }
}

PV_INLINE float turns_at(const pv_psola *p, float share) {
    return HIGHEST_TURNS * pv_exp2(share * pv_log2(LOWEST_HZ / (float)p->rate / HIGHEST_TURNS));
}

PV_LOCAL_KERNEL(join, (pv_psola * p, float *const *outputs, float share, float gain),
                (p, outputs, share, gain)) {
    const float from = turns_at(p, p->share), to = turns_at(p, share);
    const float entered = pv_minf(p->entered + (float)(PV_TICK / (FADE_SECONDS * p->rate)), 1);
    float gains[PV_TICK], wet[PV_TICK], joined[PV_TICK];
    for (int i = 0; i < PV_TICK; i++) {
        const float along = (float)i / PV_TICK;
        gains[i] = p->gain + along * (gain - p->gain);
        wet[i] = pv_fade((p->share + along * (share - p->share)) / BYPASS_SHARE) *
                 pv_fade(p->entered + along * (entered - p->entered));
    }
    for (int c = 0; c < p->channels; c++) {
        float *out = outputs[c];
        pv_multiply(p->played[c], p->played[c], gains, PV_TICK);
        pv_copy(joined, out, PV_TICK);
        pv_crossover_join(p->crossovers + c, joined, p->played[c], PV_TICK, from, to);
        for (int i = 0; i < PV_TICK; i++)
            out[i] += wet[i] * (joined[i] - out[i]);
    }
    p->entered = entered;
}

static void mix_down(float *mono, float *const *samples, int channels) {
    pv_copy(mono, samples[0], PV_TICK);
    for (int c = 1; c < channels; c++)
        pv_add_scaled(mono, samples[c], pv_tape_mono_weight(c), PV_TICK);
}

static void play(pv_psola *p, pv_grain_cue cue, float *const *outputs) {
    float vocoder[PV_TICK], grains[PV_TICK];
    cue.step = fmin(cue.step, PV_MOST_GRAIN_STEP);
    if (!p->is_playing) {
        pv_grains_restart(&p->grains, &cue);
        pv_agreement_resume(&p->agreement);
    }
    pv_grains_play(&p->grains, &cue, p->played, PV_TICK);
    mix_down(vocoder, outputs, p->channels);
    mix_down(grains, p->played, p->channels);
    if (pv_agreement_hear(&p->agreement, vocoder, grains, PV_TICK))
        judge(p, &cue);
}

// The grains first fall into step with the vocoder, or the fade would cancel the fundamental.
static void enter(pv_psola *p, const pv_grain_cue *cue, float share) {
    const double period = p->grains.rising.mark.period / cue->pitch;
    p->grains.delay = pv_agreement_lead(&p->agreement, period) +
                      CROSSOVER_LEAD * LOWEST_HZ / p->rate * period * period;
    if (p->grains.delay != 0) // a look at that step would find a mismatch
        pv_agreement_resume(&p->agreement);
    p->share = share;
    p->entered = 0;
    for (int c = 0; c < p->channels; c++)
        p->crossovers[c] = (pv_crossover){0};
}

static bool is_silent(const pv_psola *p, float *const *outputs) {
    for (int c = 0; c < p->channels; c++)
        for (int i = 0; i < PV_TICK; i++)
            if (outputs[c][i] != 0)
                return false;
    return true;
}

void pv_psola_tick(pv_psola *p, const pv_tape *tape, const pv_cue *cue, float *const *outputs) {
    if (p->share == 0 && !cue->tone->formant && cue->tone->formant_shift == 0) {
        pv_psola_restart(p);
        return;
    }
    const double seconds = PV_TICK / p->rate;
    pv_tape own = p->channels < tape->channels ? pv_tape_of_channel(tape, p->first_channel) : *tape;
    own.remade = own.reversed ? NULL : own.remade;
    own.reversed = false;
    const pv_grain_cue grain_cue = cue_for(p, &own, cue);
    const float room = room_for(p, &grain_cue, cue->tone);
    p->rest -= seconds;
    const bool plays =
        (p->share > 0 || (room > 0 && p->rest <= 0)) && !is_silent(p, outputs + p->first_channel);
    if (plays)
        play(p, grain_cue, outputs + p->first_channel);
    p->is_playing = plays;
    if (!plays)
        return;
    if (p->share == 0 && pv_minf(p->wanted, room) > 0)
        enter(p, &grain_cue, pv_minf(p->wanted, room));
    const float share =
        pv_clampf(pv_minf(p->wanted, room), p->share - (float)(seconds / EXIT_SECONDS),
                  p->share + (float)(seconds / ENTRY_SECONDS));
    const float gain = p->gain + (float)fmin(seconds / GAIN_SECONDS, 1) *
                                     (pv_agreement_gain(&p->agreement) - p->gain);
    if (share > 0 || p->share > 0)
        join(p, outputs + p->first_channel, share, gain);
    p->share = share;
    p->gain = gain;
}
