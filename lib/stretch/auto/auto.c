// The default mode. A frame is filtered by one rotation a frequency, and only its middle is used.
// This file is the order of a frame's work; docs/auto.md explains it.
#include "analysis/maxima.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"
#include "stretch/auto/live/limiter.h"
#include "stretch/auto/noise/noisiness.h"
#include "stretch/auto/output/mixer.h"
#include "stretch/auto/output/unstretched.h"
#include "stretch/auto/phase/advance.h"
#include "stretch/auto/phase/harmonic_lock.h"
#include "stretch/auto/resolution/long_input.h"
#include "stretch/auto/resolution/long_windows.h"
#include "stretch/auto/transients/preservation.h"
#include "stretch/spectral/vocoder.h"

// What is known and decided of a group of channels, by main bins.
typedef struct {
    bool is_new;         // it has no past
    bool uses_doublings; // in this frame
    float *power;
    pv_lock lock;
    pv_choice choice;
    pv_noisiness noisiness;
    pv_voice voice;
    pv_limiter limiter;
    pv_spectrum rotation; // the whole of it, carried from frame to frame
    pv_spectrum turn;     // the main window's part
    float *fit;
} group;

typedef struct {
    pv_plan plan;
    pv_fft *fft;
    float *window, *samples;
    pv_colour *colour;
    pv_spectrum sources[PV_MOST_CHANNELS];
    pv_groups groups;
    group heads[PV_MOST_CHANNELS];

    pv_coherence *coherence;
    pv_extrapolation *extrapolation; // NULL unless live
    pv_long_input *input;            // these two are NULL without long windows
    pv_long_windows *long_windows;
    pv_attack *attack;
    pv_advance *advance;
    pv_harmonic_lock *harmonic_lock;
    pv_mixer *mixer;

    // Of this frame.
    int bins, low_bins; // that are worked on
    bool needs_noise, noise_is_news;
} state;

static pv_geometry measure(const pv_shape *shape);

static group group_create(pv_arena *arena, const pv_plan *plan) {
    return (group){
        .power = pv_bins_create(arena, plan->size),
        .lock = pv_lock_create(arena, plan->size, plan->bins),
        .choice = pv_choice_create(arena, plan),
        .noisiness = pv_noisiness_create(arena, plan),
        .rotation = pv_spectrum_create(arena, plan->size),
        .turn = pv_spectrum_create(arena, plan->size),
        .fit = pv_bins_create(arena, plan->size),
    };
}

static void create_doublings(state *s, pv_arena *arena) {
    const pv_plan *plan = &s->plan;
    pv_fft *fft = pv_fft_create(arena, plan->long_size);
    float *window = pv_hann_create(arena, plan->long_size);
    if (arena->failed)
        return;
    pv_scale(window, window, (float)plan->factor, plan->long_size);
    s->input = pv_long_input_create(arena, plan, fft, window, s->extrapolation);
    s->long_windows = pv_long_windows_create(arena, plan, fft, window);
}

static void *create(pv_arena *arena, const pv_shape *shape) {
    const pv_plan plan = pv_plan_for(shape);
    state *s = PV_TAKE(arena, state, 1);
    if (!s)
        return NULL;
    *s = (state){
        .plan = plan,
        .fft = pv_fft_create(arena, plan.size),
        .window = pv_hann_create(arena, plan.size),
        .samples = PV_TAKE(arena, float, plan.size),
        .colour = pv_colour_create(arena, plan.size, plan.rate),
        .extrapolation = plan.live ? pv_extrapolation_create(arena, &plan) : NULL,
        .attack = pv_attack_create(arena, &plan),
        .advance = pv_advance_create(arena, &plan),
        .harmonic_lock = pv_harmonic_lock_create(arena, &plan),
    };
    const pv_geometry geometry = measure(shape);
    s->coherence = pv_coherence_create(arena, &plan, &geometry, s->fft, s->window);
    s->mixer = pv_mixer_create(arena, &plan, s->fft, s->window, s->colour, shape->seed);
    for (int c = 0; c < plan.channels; c++) {
        s->sources[c] = pv_spectrum_create(arena, plan.size);
        s->heads[c] = group_create(arena, &plan);
    }
    if (plan.doublings)
        create_doublings(s, arena);
    return s;
}

// A channel that leaves a group takes its rotation along.
static void regroup(state *s, const pv_frame *frame) {
    const pv_plan *plan = &s->plan;
    const pv_groups old = s->groups;
    if (!pv_coherence_judge(s->coherence, frame, &s->groups))
        return;
    for (int c = 0; c < plan->channels; c++) {
        s->heads[c].is_new = true;
        if (s->groups.head[c] != c || old.head[c] == c)
            continue;
        pv_spectrum_copy(s->heads[c].rotation, s->heads[old.head[c]].rotation, plan->bins);
        pv_copy(s->attack->passed[c], s->attack->passed[old.head[c]], plan->bins);
        if (s->long_windows)
            pv_long_windows_inherit(s->long_windows, c, old.head[c]);
    }
    s->attack->needs_study = s->attack->cuts;
    if (s->input)
        pv_long_input_doubt(s->input);
}

// Transposing up takes more frames. They are spared the bins that would only be cut off, and the
// long windows serve as much of the output's spectrum as ever, which is less of the source's. Live,
// they stop where the extrapolation does.
static void limit_bins(state *s, const pv_frame *frame) {
    const int half = s->plan.size / 2, heard = (int)(pv_colour_reach(frame) * (float)half);
    const int served = (int)((float)s->plan.low_bins / pv_maxf(frame->pitch, 1));
    const int low_bins =
        s->extrapolation ? pv_min(served, pv_extrapolation_bins(s->extrapolation)) : served;
    s->bins = pv_min(half, (heard / PV_BIN_STEP + 2) * PV_BIN_STEP) + 1;
    s->low_bins = pv_min(low_bins, s->bins) / PV_BIN_STEP * PV_BIN_STEP;
}

static void begin(state *s, const pv_frame *frame) {
    if (frame->first)
        s->groups = pv_coherence_restart(s->coherence);
    pv_attack_follow(s->attack, frame);
    const bool passed = s->input && pv_long_input_follow(s->input, frame);
    for (int c = 0; c < s->plan.channels; c++) {
        s->heads[c].is_new = frame->jumped;
        if (s->groups.head[c] != c)
            continue;
        pv_return_to_source(&s->plan, frame, s->heads[c].rotation, s->plan.bins);
        if (s->long_windows)
            pv_long_windows_reset(s->long_windows, frame, c,
                                  passed ? pv_long_input_taken(s->input, c) : NULL);
    }
    regroup(s, frame);
    limit_bins(s, frame);
    const bool needs_noise = pv_mixer_begin(s->mixer, frame, s->bins);
    s->noise_is_news = needs_noise && !s->needs_noise;
    s->needs_noise = needs_noise;
}

static void look(state *s, const pv_frame *frame, int c) {
    pv_coherence_look(s->coherence, frame, c);
}

static void learn(state *s, const pv_frame *frame, int c) {
    pv_extrapolation_learn(s->extrapolation, frame, c);
}

static void extrapolate(state *s, const pv_frame *frame, int c) {
    pv_extrapolation_make(s->extrapolation, frame, c);
}

static void fetch(state *s, const pv_frame *frame, int c) {
    if (s->input)
        pv_long_input_fetch(s->input, frame, c);
}

static void study_after(state *s, const pv_frame *frame, int c) {
    (void)frame;
    if (s->input)
        pv_long_input_study_after(s->input, s->groups.head[c], c);
}

static void study_before(state *s, const pv_frame *frame, int c) {
    (void)frame;
    if (s->input)
        pv_long_input_study_before(s->input, s->groups.head[c], c);
}

static void extract(state *s, const pv_frame *frame, int c) {
    (void)frame;
    if (s->input)
        pv_long_input_extract(s->input, s->groups.head[c], c);
}

static void analyse_long(state *s, const pv_frame *frame, int c) {
    if (s->input)
        pv_long_windows_analyse(s->long_windows, c, pv_long_input_read(s->input, frame, c),
                                pv_long_input_early(s->input, frame), s->low_bins);
}

static void study(state *s, const pv_frame *frame, int head) {
    if (s->attack->needs_study)
        pv_attack_study(s->attack, frame, &s->groups, head);
}

static void analyse(state *s, const pv_frame *frame, int c) {
    const int head = s->groups.head[c];
    pv_tape_read(frame->tape, c, frame->centre - s->plan.size / 2, s->plan.size, s->samples);
    if (s->extrapolation)
        pv_extrapolation_fill_main(s->extrapolation, frame, c, s->samples);
    const int seen = pv_colour_moves_formants(frame) ? s->plan.bins : s->bins;
    pv_fft_forward_low(s->fft, s->samples, s->window, s->sources[c], seen);
    if (s->attack->cuts)
        pv_attack_cut(s->attack, frame, head, c, s->samples, s->sources[c], s->bins);
    (c == head ? pv_power : pv_add_power)(s->heads[head].power, s->sources[c], seen);
}

static void weigh(state *s, const pv_frame *frame, int head) {
    group *f = s->heads + head;
    const double moved = f->is_new ? INFINITY : fabs((double)frame->advance);
    const pv_elapsed elapsed = {(float)(moved / s->plan.rate),
                                (float)(fmax(moved, frame->hop) / s->plan.rate)};
    const float *power[1 + PV_MOST_DOUBLINGS] = {f->power};
    if (s->long_windows)
        pv_long_windows_listen(s->long_windows, &s->groups, head, s->low_bins, elapsed.source);
    for (int level = 1; level <= s->plan.doublings; level++)
        power[level] = pv_long_windows_power(s->long_windows, head, level);
    pv_choice_weigh(&f->choice, &s->plan, power, s->needs_noise ? s->bins : s->low_bins,
                    s->low_bins, elapsed, (float)frame->speed,
                    s->extrapolation
                        ? pv_extrapolation_doubts(s->extrapolation, frame, &s->groups, head)
                        : NULL);
    if (s->needs_noise)
        pv_noisiness_judge(&f->noisiness, &s->plan, &f->choice, s->bins, s->low_bins,
                           s->noise_is_news ? INFINITY : elapsed.heard);
}

// When a sound with an offset stops, what the tape takes off is left behind with the other sign.
// Turned, that would no longer cancel what is added back.
static bool is_left_with_offset(const state *s, const pv_frame *frame, int head) {
    const float *power = s->heads[head].power;
    float most = 0;
    PV_EACH_OF_GROUP (c, &s->groups, head) {
        const float in_first_bin = frame->tape->offsets[c] * (float)s->plan.size / 2;
        most += 2 * in_first_bin * in_first_bin;
    }
    return power[0] > power[1] && power[0] < most;
}

static void choose(state *s, const pv_frame *frame, int head) {
    group *f = s->heads + head;
    if (f->is_new) {
        f->voice = (pv_voice){0};
        f->limiter = PV_LIMITER_AT_REST;
    }
    pv_harmonic_lock_listen(s->harmonic_lock, &f->voice, f->power, f->choice.steadiness,
                            f->is_new ? 0 : (float)(fabs((double)frame->advance) / s->plan.rate));
    f->lock.bins = s->bins;
    pv_lock_find_regions(&f->lock, f->power);
    f->lock.has_offset = is_left_with_offset(s, frame, head);
    f->uses_doublings = s->long_windows && !pv_voice_is_alone(&f->voice) && !s->attack->ends;
    // An extrapolation from before an attack holds none of it, so what it takes over starts in the
    // main window.
    const bool bars_doublings =
        pv_attack_is_in_a_roll(s->attack, frame) || (s->extrapolation && s->attack->just_passed);
    pv_choice_make(&f->choice, &s->plan, &f->lock, f->uses_doublings ? s->low_bins : 0,
                   bars_doublings ? s->attack->passed[head] : NULL);
    if (s->long_windows)
        pv_long_windows_choose(s->long_windows, head, f->choice.level, s->low_bins);
}

static void turn_doublings(state *s, const pv_frame *frame, int head) {
    if (!pv_slips(frame) || !s->heads[head].uses_doublings)
        return;
    for (int level = 1; level <= s->plan.doublings; level++)
        pv_long_windows_turn(s->long_windows, frame, &s->groups, head, level, s->low_bins);
}

static void apply_doublings(state *s, const pv_frame *frame, int c) {
    const int head = s->groups.head[c];
    (void)frame;
    pv_spectrum_copy(s->advance->now[c], s->sources[c], s->bins);
    if (s->heads[head].uses_doublings)
        pv_long_windows_apply(s->long_windows, head, c, s->advance->now[c], s->low_bins);
}

static void turn_main(state *s, const pv_frame *frame, int head) {
    group *f = s->heads + head;
    pv_lock *lock = &f->lock;
    if (pv_slips(frame)) {
        pv_advance_vote(s->advance, frame, &s->groups, head, f->choice.level, s->low_bins, lock);
        pv_harmonic_lock_align(s->harmonic_lock, &f->voice, lock);
        pv_spread_over_regions(f->turn, lock->of_regions, lock->region, s->bins);
        pv_spread_regions(f->fit, lock->fit, lock->region, s->bins);
    } else {
        pv_spectrum_copy(f->turn, f->rotation, s->bins);
        pv_attack_take_over(f->turn, f->choice.level, s->low_bins);
        pv_fill(f->fit, 1, s->bins);
    }
    if (s->attack->just_passed) {
        pv_attack_take_over(f->turn, s->attack->passed[head], s->bins);
        pv_noisiness_forget(&f->noisiness, s->attack->passed[head], s->bins);
    }
}

static void conclude(state *s, const pv_frame *frame, int head) {
    group *f = s->heads + head;
    pv_spectrum_copy(f->rotation, f->turn, s->bins);
    if (s->long_windows)
        pv_long_windows_agree(s->long_windows, head, f->turn, f->rotation, s->low_bins);
    pv_mixer_weigh(
        s->mixer, frame, s->attack, &s->groups, head,
        (pv_findings){f->power, f->fit, f->noisiness.of_bins, f->voice.blurred, f->limiter.gain});
}

static void synthesise(state *s, const pv_frame *frame, int c) {
    const int head = s->groups.head[c];
    pv_rotate(s->advance->last[c], s->advance->now[c], s->heads[head].turn, s->bins);
    pv_mixer_add(s->mixer, frame, s->attack, head, c, s->advance->last[c], s->sources[c]);
}

static void limit(state *s, const pv_frame *frame, int head) {
    group *f = s->heads + head;
    pv_limiter_follow(&f->limiter, &s->plan, frame, &s->groups, head, s->samples);
}

// The dearer stages count as more steps, so that the deck leaves them more room.
static const struct {
    void (*run)(state *s, const pv_frame *frame, int channel);
    enum { EACH_CHANNEL, EACH_GROUP } scope;
    int array_steps, live_steps;
} stages[] = {
    {study, EACH_GROUP, 2, 2},          // an attack that comes into the main window
    {look, EACH_CHANNEL, 1, 1},         // whether the channels are related
    {learn, EACH_CHANNEL, 0, 3},        // how the sound goes on,
    {extrapolate, EACH_CHANNEL, 0, 1},  // and so its future
    {fetch, EACH_CHANNEL, 1, 1},        // the decimated input
    {study_after, EACH_CHANNEL, 2, 0},  // an attack that comes into the longest: what follows it,
    {study_before, EACH_CHANNEL, 2, 0}, // what precedes it,
    {extract, EACH_CHANNEL, 2, 0},      // and so what it adds
    {analyse_long, EACH_CHANNEL, 2, 3}, // the long windows' spectra
    {analyse, EACH_CHANNEL, 1, 2},      // the main spectrum
    {weigh, EACH_GROUP, 1, 1},          // how flat each window finds the sound
    {choose, EACH_GROUP, 1, 1},         // a window for each region
    {turn_doublings, EACH_GROUP, 1, 1}, // the long windows' rotations,
    {apply_doublings, EACH_CHANNEL, 1, 1}, // brought down to the main spectrum
    {turn_main, EACH_GROUP, 1, 1},         // the last turn, which closes the seam
    {conclude, EACH_GROUP, 1, 1},          // one rotation for all windows again; the gains
    {synthesise, EACH_CHANNEL, 1, 1},      // the frame, into the stream
    {limit, EACH_GROUP, 0, 1},             // whether that came out too loud
};

static int steps_of(int stage, const pv_plan *plan) {
    return plan->live ? stages[stage].live_steps : stages[stage].array_steps;
}

static void step(void *opaque, const pv_frame *frame, int index) {
    state *s = opaque;
    if (index-- == 0) {
        begin(s, frame);
        return;
    }
    int stage = 0;
    while (index >= steps_of(stage, &s->plan) * s->plan.channels)
        index -= steps_of(stage++, &s->plan) * s->plan.channels;
    const int c = index / steps_of(stage, &s->plan);
    if (index % steps_of(stage, &s->plan) == 0 &&
        (stages[stage].scope == EACH_CHANNEL || s->groups.head[c] == c))
        stages[stage].run(s, frame, c);
}

static void unstretched(void *opaque, const pv_frame *frame, int first, int end) {
    state *s = opaque;
    const pv_unstretched_tools tools = {s->fft,     s->window,       s->colour,
                                        s->samples, s->heads->power, s->sources};
    pv_unstretched(&s->plan, tools, frame, first, end);
}

// A voice changes too quickly for the usual hop.
static pv_stride choose_stride(const void *opaque, double pitch, bool first, int most_lead) {
    const state *s = opaque;
    bool for_voice = false;
    for (int c = 0; c < s->plan.channels && !first; c++)
        for_voice |= s->groups.head[c] == c && pv_voice_is_alone(&s->heads[c].voice);
    return pv_plan_stride(&s->plan, pitch, for_voice, most_lead);
}

static pv_geometry measure(const pv_shape *shape) {
    const pv_plan plan = pv_plan_for(shape);
    const int reach = plan.doublings ? pv_long_input_reach(&plan) : 0;
    const int least_ahead = (plan.size + plan.hop) / 2; // a little more than the main window's
    int steps = 1;
    for (int i = 0; i < PV_COUNT(stages); i++)
        steps += steps_of(i, &plan) * plan.channels;
    return (pv_geometry){
        .hop = plan.hop,
        .longest_hop = plan.longest_hop,
        .lead = plan.lead,
        .behind = pv_max(reach, 2 * plan.size),
        .ahead = pv_max(plan.live ? reach - (plan.size << plan.doublings) / 2 : reach, least_ahead),
        .steps = steps,
        .usual_ahead = plan.live ? least_ahead : 0,
        .most_unstretched = pv_unstretched_longest(&plan),
    };
}

const pv_mode pv_mode_auto = {
    .name = "auto",
    .size = 8192,
    .live_size = 8192,
    .is_vocoder = true,
    .transients = &pv_transients_preservation,
    .has_mix = true,
    .measure = measure,
    .create = create,
    .step = step,
    .choose_stride = choose_stride,
    .unstretched = unstretched,
};
