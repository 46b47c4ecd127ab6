#include "stretch/auto/phase/harmonic_lock.h"

#include "dsp/fade.h"
#include "dsp/vector.h"

#define LOWEST_HZ 60.0
#define HIGHEST_HZ 1000.0
#define LISTENING_HZ 2500.0 // higher harmonics of a gliding voice are a blur
enum { COARSE = 4 };        // so the period can be found at a fraction of the rate
// How much like itself the sound is a period later: orchestras stay under the first, and voices
// mostly pass the second.
#define UNCLEAR 0.3f
#define CLEAR 0.5f
// Harmonics drift apart as the pitch moves. A steady note keeps its shape unaided, and may be a
// string or a chord, whose partials must not be forced into line. In octaves a second:
#define STEADY_GLIDE 0.1f
#define FAST_GLIDE 1.5f
#define QUICK_SECONDS 0.015f // two averages of the pitch, whose gap is its slope without the jitter
#define SLOW_SECONDS 0.045f
#define RESOLVED_BINS 8.0f  // harmonics this far apart have deep valleys between them
#define MEMORY_SECONDS 0.3f // a syllable
#define CHANCE_RIPPLE 1.2f  // over the root of the number of bins; noise seldom has more
#define LEAP 0.1f           // octaves between frames: another note, not a glide

// A voice is alone when its clarity, plus half its pull, less the sound's steadiness, passes this.
// Speech and a sung vibrato reach about 0.9; bands, pianos and bass lines seldom pass 0.5.
#define ALONE 0.6f
#define LEAST_CLARITY 0.63f  // the louder voice of a duet has up to 0.6
#define LOWEST_PROOF_HZ 68.0 // lower, the period is too unsure to show a glide
#define MOST_CLARITY 0.9f    // low notes read too high
// Shares of the power. Two voices have no low harmonics in common, and a kick drum, which glides
// too, has little else.
#define LEAST_IN_FIRST_TWO 0.003f
#define MOST_IN_FIRST 0.8f
#define PROOF_WORTH 8.0f // a moment's proof lasts that many times as long, up to a syllable
// Long windows gain this much on music, and on speech only in a level vowel. The second is no
// voice.
#define STEADY 0.55f
#define VERY_STEADY 1.1f

struct pv_harmonic_lock {
    pv_plan plan;
    int listening_bins;
    pv_fft *coarse_fft, *fft;
    pv_spectrum scratch;
};

pv_harmonic_lock *pv_harmonic_lock_create(pv_arena *arena, const pv_plan *plan) {
    pv_harmonic_lock *harmonic_lock = PV_TAKE(arena, pv_harmonic_lock, 1);
    if (harmonic_lock)
        *harmonic_lock = (pv_harmonic_lock){
            .plan = *plan,
            .listening_bins =
                pv_min(plan->size / COARSE / 2, (int)pv_plan_bin(plan, LISTENING_HZ) + 1),
            .coarse_fft = pv_fft_create(arena, plan->size / COARSE),
            .fft = pv_fft_create(arena, plan->size),
            .scratch = pv_spectrum_create(arena, plan->size),
        };
    return harmonic_lock;
}

// How far from x[0] the true maximum lies.
static float between_lags(const float *x) {
    return pv_clampf(pv_vertex(x[-1], x[0], x[1], PV_TINY), -0.5f, 0.5f);
}

// Magnitudes, not powers, so that one strong partial does not pass for a voice.
PV_LOCAL_KERNEL(soften, (float *to, const float *power, int bins), (to, power, bins)) {
#pragma omp simd
    for (int k = 2; k < bins; k++)
        to[k] = pv_sqrt(power[k]) * pv_minf(1, 2 - 2 * (float)k / (float)bins);
}

// Sets `period` by autocorrelation, and returns its clarity.
static float find_period(pv_harmonic_lock *harmonic_lock, pv_voice *voice, const float *power) {
    const int size = harmonic_lock->plan.size / COARSE;
    const double rate = harmonic_lock->plan.rate / COARSE;
    pv_spectrum_clear(harmonic_lock->scratch, size / 2 + 1);
    soften(harmonic_lock->scratch.re, power, harmonic_lock->listening_bins);
    const float *alike =
        pv_fft_inverse(harmonic_lock->coarse_fft, harmonic_lock->scratch) + size / 2;
    const int longest = pv_min(size * 3 / 8, (int)(rate / LOWEST_HZ));
    int lag = 1;
    while (lag < longest && alike[lag] > 0)
        lag++;
    int best = lag = pv_max(lag, (int)(rate / HIGHEST_HZ));
    voice->period = 0;
    if (lag >= longest)
        return 0;
    for (float most = 0; lag < longest; lag++) {
        best = alike[lag] > most ? lag : best;
        most = pv_maxf(most, alike[lag]);
    }
    voice->period = COARSE * ((float)best + between_lags(alike + best));
    const float taper = pv_cos_turns((float)best / (float)size / 2); // the window's doing
    return alike[best] / (alike[0] * taper * taper + PV_TINY);
}

static void follow_glide(pv_voice *voice, float seconds) {
    const float octave = voice->period > 0 ? pv_log2(voice->period) : 0;
    if (fabsf(octave - voice->octave) > LEAP)
        voice->quick = voice->slow = octave;
    voice->octave = octave;
    voice->quick += pv_minf(1, seconds / QUICK_SECONDS) * (octave - voice->quick);
    voice->slow += pv_minf(1, seconds / SLOW_SECONDS) * (octave - voice->slow);
    const float slope = fabsf(voice->quick - voice->slow) / (SLOW_SECONDS - QUICK_SECONDS);
    // It is remembered through level stretches, and the turns of a vibrato.
    const float remembered = voice->glide * pv_exp2(-seconds / MEMORY_SECONDS);
    voice->glide = pv_maxf(pv_minf(slope, 2 * FAST_GLIDE), remembered);
}

// How deeply the magnitudes from bin `first` to before `end` ripple at one turn every `spacing`.
PV_LOCAL_KERNEL(measure_ripple,
                (float *depth, const float *power, int first, int end, float spacing),
                (depth, power, first, end, spacing)) {
    float re = 0, im = 0, total = PV_TINY;
#pragma omp simd reduction(+ : re, im, total)
    for (int k = first; k < end; k++) {
        const float magnitude = pv_sqrt(power[k]), turns = (float)k / spacing;
        re += magnitude * pv_cos_turns(turns);
        im += magnitude * pv_sin_turns(turns);
        total += magnitude;
    }
    *depth = hypotf(re, im) / total;
}

// How surely, 0 to 1, those bins hold harmonics of the period rather than noise.
static float has_harmonics(float spacing, const float *power, int first, int end) {
    float depth;
    if (end <= first)
        return 0;
    measure_ripple(&depth, power, first, end, spacing);
    return pv_fade(depth * sqrtf((float)(end - first)) / CHANCE_RIPPLE - 1);
}

static bool has_root(const pv_harmonic_lock *harmonic_lock, const float *power, float spacing) {
    const int second = pv_min((int)lrintf(2 * spacing), harmonic_lock->plan.bins - 1);
    const float total = pv_sum(power, harmonic_lock->listening_bins);
    return power[second / 2] + power[second] > LEAST_IN_FIRST_TWO * total &&
           pv_sum(power, second * 3 / 4 + 1) < MOST_IN_FIRST * total;
}

// Sets `pull` and `blurred` as if the voice were alone, and returns its clarity as proof of that.
static float hear_voice(pv_harmonic_lock *harmonic_lock, pv_voice *voice, const float *power,
                        float seconds) {
    const int top = harmonic_lock->listening_bins;
    const float clarity = find_period(harmonic_lock, voice, power);
    float sureness = pv_fade((clarity - UNCLEAR) / (CLEAR - UNCLEAR));
    follow_glide(voice, seconds);
    voice->pull = voice->blurred = 0;
    if (sureness == 0)
        return 0;
    // One partial in noise has a period too, and a wavering one, but is no voice.
    const float spacing = (float)harmonic_lock->plan.size / voice->period;
    sureness *= has_harmonics(spacing, power, (int)(1.5f * spacing) + 1, top);
    const float gliding =
        pv_clampf((voice->glide - STEADY_GLIDE) / (FAST_GLIDE - STEADY_GLIDE), 0, 1);
    voice->pull = sureness * gliding;
    // A low note's harmonics merge in the treble, but still ripple; hiss above a bass does not.
    const float merged =
        spacing < RESOLVED_BINS ? has_harmonics(spacing, power, top / 2, 2 * top) : 0;
    voice->blurred = sureness * pv_maxf(merged, pv_fade(2 * gliding));
    const bool may_prove = voice->pull > 0 &&
                           harmonic_lock->plan.rate / voice->period > LOWEST_PROOF_HZ &&
                           has_root(harmonic_lock, power, spacing);
    return may_prove ? pv_minf(clarity, MOST_CLARITY) : 0;
}

void pv_harmonic_lock_listen(pv_harmonic_lock *harmonic_lock, pv_voice *voice, const float *power,
                             pv_steadiness steadiness, float seconds) {
    const float clarity = hear_voice(harmonic_lock, voice, power, seconds);
    const bool proves = clarity + voice->pull / 2 - steadiness.lately > ALONE &&
                        clarity > LEAST_CLARITY && steadiness.now < STEADY;
    const float proof = voice->proof + (proves ? PROOF_WORTH : -1) * seconds;
    const bool is_steady = steadiness.lately > STEADY || steadiness.now > VERY_STEADY;
    voice->proof = is_steady ? 0 : pv_clampf(proof, 0, MEMORY_SECONDS);
    if (!pv_voice_is_alone(voice))
        voice->pull = 0;
}

// The shift, within about half a period, by which the frame best continues the last one.
static float best_shift(pv_harmonic_lock *harmonic_lock, const pv_voice *voice,
                        const pv_lock *lock) {
    pv_spectrum_clear(pv_spectrum_from(lock->votes, lock->bins),
                      harmonic_lock->plan.bins - lock->bins);
    const float *fit =
        pv_fft_inverse(harmonic_lock->fft, lock->votes) + harmonic_lock->plan.size / 2;
    const int reach = (int)(0.55f * voice->period);
    int best = 0;
    float most = fit[0];
    for (int lag = -reach; lag <= reach; lag++) {
        best = fit[lag] > most ? lag : best;
        most = pv_maxf(most, fit[lag]);
    }
    return -((float)best + between_lags(fit + best));
}

PV_LOCAL_KERNEL(draw_regions, (const pv_lock *lock, float fundamental, float turns, float pull),
                (lock, fundamental, turns, pull)) {
    const pv_spectrum rotation = lock->of_regions;
    float *fit = lock->fit;
    const int *peaks = lock->peaks, regions = lock->regions;
#pragma omp simd
    for (int i = 0; i < regions; i++) {
        const float wanted = turns * pv_round((float)peaks[i] / fundamental);
        const float own_re = rotation.re[i], own_im = rotation.im[i];
        const float re = own_re + pull * (pv_cos_turns(wanted) - own_re);
        const float im = own_im + pull * (pv_sin_turns(wanted) - own_im);
        const float scale = 1 / pv_sqrt(re * re + im * im + PV_TINY);
        rotation.re[i] = re;
        rotation.im[i] = im;
        // Drawn from its own best turn, a region fits the last frame worse.
        fit[i] *= pv_maxf(0, scale * (re * own_re + im * own_im));
    }
}

void pv_harmonic_lock_align(pv_harmonic_lock *harmonic_lock, const pv_voice *voice, pv_lock *lock) {
    if (voice->pull <= 0)
        return;
    draw_regions(lock, (float)harmonic_lock->plan.size / voice->period,
                 best_shift(harmonic_lock, voice, lock) / voice->period, voice->pull);
    pv_normalise(lock->of_regions, lock->of_regions, lock->regions);
}
