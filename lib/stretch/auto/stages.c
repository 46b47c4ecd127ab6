// The table at the end is the order of a frame's work; docs/auto.md explains it.
#include "stretch/auto/stages.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"
#include "stretch/auto/live/limiter.h"
#include "stretch/auto/output/mixer.h"
#include "stretch/auto/windows/long_input.h"
#include "stretch/auto/windows/long_windows.h"
#include "stretch/auto/windows/main_window.h"

typedef struct {
    bool is_new; // it has no past
    pv_guidance guidance;
    pv_limiter limiter;
} group;

struct pv_stages {
    pv_plan plan;
    pv_coherence *coherence;
    pv_groups groups;
    group heads[PV_MOST_CHANNELS];

    pv_extrapolation *extrapolation; // NULL unless live
    pv_attack *attack;
    pv_main_window *main;
    pv_short_window *short_windows[PV_MAIN];
    pv_long_input *input; // these two are NULL without long windows
    pv_long_windows *long_windows;
    pv_guide *guide;
    pv_colour *colour;
    pv_mixer *mixer;

    // Of this frame.
    int bins, low_bins;
    bool needs_noise;
};

static void create_long_windows(pv_stages *s, pv_arena *arena) {
    const pv_plan *plan = &s->plan;
    pv_fft *fft = pv_fft_create(arena, plan->long_size);
    float *window = pv_hann_create(arena, plan->long_size);
    if (arena->failed)
        return;
    pv_scale(window, window, (float)plan->factor, plan->long_size);
    s->input = pv_long_input_create(arena, plan, fft, window, s->extrapolation);
    s->long_windows = pv_long_windows_create(arena, plan, fft, window);
}

pv_stages *pv_stages_create(pv_arena *arena, const pv_plan *plan, const pv_geometry *geometry,
                            uint32_t seed) {
    pv_stages *s = PV_TAKE(arena, pv_stages, 1);
    pv_main_window *window = pv_main_window_create(arena, plan);
    if (arena->failed)
        return NULL;
    *s = (pv_stages){
        .plan = *plan,
        .coherence = pv_coherence_create(arena, plan, geometry, window->fft, window->window),
        .extrapolation = plan->live ? pv_extrapolation_create(arena, plan) : NULL,
        .attack = pv_attack_create(arena, plan),
        .main = window,
        .guide = pv_guide_create(arena, plan),
        .colour = pv_colour_create(arena, plan->size, plan->rate),
    };
    s->mixer = pv_mixer_create(arena, plan, window->fft, window->window, s->colour, seed);
    for (int c = 0; c < plan->channels; c++)
        s->heads[c].guidance = pv_guidance_create(arena, plan);
    for (int w = 0; w < PV_MAIN; w++)
        s->short_windows[w] = pv_short_window_create(arena, plan, w);
    if (plan->doublings)
        create_long_windows(s, arena);
    return s;
}

// A channel that leaves a group takes its rotation along.
static void regroup(pv_stages *s, const pv_frame *frame) {
    const pv_groups old = s->groups;
    if (!pv_coherence_judge(s->coherence, frame, &s->groups))
        return;
    for (int c = 0; c < s->plan.channels; c++) {
        const int left = old.head[c];
        s->heads[c].is_new = true;
        if (s->groups.head[c] != c || left == c)
            continue;
        pv_spectrum_copy(s->main->heads[c].rotation, s->main->heads[left].rotation, s->plan.bins);
        pv_copy(s->attack->passed[c], s->attack->passed[left], s->plan.bins);
        for (int w = 0; w < PV_MAIN; w++)
            pv_short_window_inherit(s->short_windows[w], c, left);
        if (s->long_windows)
            pv_long_windows_inherit(s->long_windows, c, left);
    }
    s->attack->needs_study = s->attack->cuts;
    if (s->input)
        pv_long_input_doubt(s->input);
}

// Transposing up takes more frames. They are spared the bins that would only be cut off, and the
// long windows serve as much of the output's spectrum as ever, which is less of the source's. Live,
// they stop where the extrapolation does.
static void limit_bins(pv_stages *s, const pv_frame *frame) {
    const int half = s->plan.size / 2, heard = (int)(pv_colour_reach(frame) * (float)half);
    const int served = (int)((float)s->plan.low_bins / pv_maxf(frame->pitch, 1));
    const int low_bins =
        s->extrapolation ? pv_min(served, pv_extrapolation_bins(s->extrapolation)) : served;
    s->bins = pv_min(half, (heard / PV_BIN_STEP + 2) * PV_BIN_STEP) + 1;
    s->low_bins = pv_min(low_bins, s->bins) / PV_BIN_STEP * PV_BIN_STEP;
}

static void begin(pv_stages *s, const pv_frame *frame) {
    if (frame->first)
        s->groups = pv_coherence_restart(s->coherence);
    pv_attack_follow(s->attack, frame);
    const bool passed = s->input && pv_long_input_follow(s->input, frame);
    for (int c = 0; c < s->plan.channels; c++) {
        s->heads[c].is_new = frame->jumped;
        if (s->groups.head[c] != c)
            continue;
        pv_return_to_source(&s->plan, frame, s->main->heads[c].rotation, s->plan.bins);
        if (s->long_windows)
            pv_long_windows_reset(s->long_windows, frame, c,
                                  passed ? pv_long_input_taken(s->input, c) : NULL);
    }
    regroup(s, frame);
    limit_bins(s, frame);
    s->needs_noise = pv_mixer_begin(s->mixer, frame, s->bins);
}

// A stage is given the job of the group that channel `c` belongs to.

static void study(pv_stages *s, const pv_job *job, int c) {
    if (s->attack->needs_study)
        pv_attack_study(s->attack, job->frame, job->groups, c);
}

static void look(pv_stages *s, const pv_job *job, int c) {
    pv_coherence_look(s->coherence, job->frame, c);
}

static void learn(pv_stages *s, const pv_job *job, int c) {
    pv_extrapolation_learn(s->extrapolation, job->frame, c);
}

static void extrapolate(pv_stages *s, const pv_job *job, int c) {
    pv_extrapolation_make(s->extrapolation, job->frame, c);
}

static void fetch(pv_stages *s, const pv_job *job, int c) {
    pv_long_input_fetch(s->input, job->frame, c);
}

static void study_after(pv_stages *s, const pv_job *job, int c) {
    pv_long_input_study_after(s->input, job->head, c);
}

static void study_before(pv_stages *s, const pv_job *job, int c) {
    pv_long_input_study_before(s->input, job->head, c);
}

static void extract(pv_stages *s, const pv_job *job, int c) {
    pv_long_input_extract(s->input, job->head, c);
}

static void analyse_long(pv_stages *s, const pv_job *job, int c) {
    pv_long_windows_analyse(s->long_windows, c, pv_long_input_read(s->input, job->frame, c),
                            pv_long_input_early(s->input, job->frame), job->low_bins);
}

static void analyse(pv_stages *s, const pv_job *job, int c) {
    const pv_frame *frame = job->frame;
    float *samples = s->main->samples[c];
    const pv_spectrum source = s->main->sources[c];
    pv_tape_read(frame->tape, c, frame->centre - s->plan.size / 2, s->plan.size, samples);
    if (s->extrapolation)
        pv_extrapolation_fill_main(s->extrapolation, frame, c, samples);
    const int seen = pv_colour_moves_formants(frame) ? s->plan.bins : job->bins;
    pv_fft_forward_low(s->main->fft, samples, s->main->window, source, seen);
    if (s->attack->cuts)
        pv_attack_cut(s->attack, frame, job->head, c, samples, source, job->bins);
    (c == job->head ? pv_power : pv_add_power)(s->main->heads[job->head].power, source, seen);
}

static pv_sight sight_of(const pv_stages *s, const pv_job *job) {
    pv_sight sight = {s->main->sources, {s->main->heads[job->head].power}};
    for (int level = 1; level <= s->plan.doublings; level++)
        sight.power[level] = pv_long_windows_power(s->long_windows, job->head, level);
    return sight;
}

static void survey(pv_stages *s, const pv_job *job, int c) {
    if (s->long_windows)
        pv_long_windows_listen(s->long_windows, job->groups, c, job->low_bins, job->seconds);
    pv_guide_survey(s->guide, &s->heads[c].guidance, job, sight_of(s, job), s->needs_noise,
                    s->attack->just_passed);
}

static void decide(pv_stages *s, const pv_job *job, int c) {
    pv_guidance *guidance = &s->heads[c].guidance;
    const float *doubts =
        s->extrapolation && guidance->looks
            ? pv_extrapolation_doubts(s->extrapolation, job->frame, job->groups, c)
            : NULL;
    pv_guide_decide(s->guide, guidance, job, sight_of(s, job), s->needs_noise, doubts);
    if (s->attack->just_passed)
        pv_noisiness_forget(&guidance->noisiness, s->attack->passed[c], job->bins);
}

static void weigh(pv_stages *s, const pv_job *job, int c) {
    group *g = s->heads + c;
    if (g->is_new)
        g->limiter = PV_LIMITER_AT_REST;
    const pv_findings findings = {s->main->heads[c].power, g->guidance.noisiness.of_bins,
                                  g->limiter.gain};
    pv_mixer_weigh(s->mixer, job->frame, s->attack, job->groups, c, findings);
    pv_taken_clear(&s->main->heads[c].taken);
}

// Short windows rest where there is nothing to stretch, and around an attack, which they would
// turn.
static void play_short(pv_stages *s, const pv_job *job, int window) {
    const pv_frame *frame = job->frame;
    const pv_choice *choice = &s->heads[job->head].guidance.choice;
    const int half = (s->plan.size >> (PV_MAIN - window)) / 2;
    const bool plays = choice->shares_any[window] && pv_slips(frame) && !frame->jumped &&
                       !pv_attack_is_within(s->attack, frame, half);
    const pv_chain chain = {s->main->samples, s->main->advance->last,
                            plays ? choice->shares[window] : NULL,
                            pv_mixer_gains(s->mixer, job->head)};
    pv_short_window_play(s->short_windows[window], job, &chain, &s->main->heads[job->head].taken);
}

static void play_eighth(pv_stages *s, const pv_job *job, int c) {
    (void)c;
    play_short(s, job, PV_MAIN - 3);
}

static void play_quarter(pv_stages *s, const pv_job *job, int c) {
    (void)c;
    play_short(s, job, PV_MAIN - 2);
}

static void play_half(pv_stages *s, const pv_job *job, int c) {
    (void)c;
    play_short(s, job, PV_MAIN - 1);
}

static void choose(pv_stages *s, const pv_job *job, int c) {
    const pv_main_group *own = s->main->heads + c;
    pv_choice *choice = &s->heads[c].guidance.choice;
    pv_main_window_divide(s->main, job);
    // A long window would take a roll for a tone. And an extrapolation from before an attack holds
    // none of it. So what such attacks take over starts in the main window.
    const bool bars = pv_attack_is_in_a_roll(s->attack, job->frame) ||
                      (s->extrapolation && s->attack->just_passed);
    pv_choice_make(choice, &s->plan, &own->lock, s->attack->ends ? 0 : job->low_bins,
                   own->taken.share, bars ? s->attack->passed[c] : NULL);
    if (s->long_windows)
        pv_long_windows_choose(s->long_windows, c, choice->level, job->low_bins);
}

static void turn_long(pv_stages *s, const pv_job *job, int c) {
    for (int level = 1; level <= s->plan.doublings && pv_slips(job->frame); level++)
        pv_long_windows_turn(s->long_windows, job->frame, job->groups, c, level);
}

static void apply_long(pv_stages *s, const pv_job *job, int c) {
    pv_spectrum_copy(s->main->advance->now[c], s->main->sources[c], job->bins);
    if (s->long_windows)
        pv_long_windows_apply(s->long_windows, job->head, c, s->main->advance->now[c]);
}

static void turn_main(pv_stages *s, const pv_job *job, int c) {
    pv_main_window_turn(s->main, job, &s->heads[c].guidance,
                        pv_coherence_leader(s->coherence, job->groups, c));
    if (s->attack->just_passed)
        pv_attack_take_over(s->main->heads[c].turn, s->attack->passed[c], job->bins);
}

static void conclude(pv_stages *s, const pv_job *job, int c) {
    const pv_main_group *own = s->main->heads + c;
    pv_spectrum_copy(own->rotation, own->turn, job->bins);
    if (s->long_windows)
        pv_long_windows_agree(s->long_windows, c, own->turn, own->rotation, job->low_bins);
    pv_mixer_keep_rest(s->mixer, c, own->fit, own->taken.share);
}

static void synthesise(pv_stages *s, const pv_job *job, int c) {
    const pv_advance *advance = s->main->advance;
    pv_rotate(advance->last[c], advance->now[c], s->main->heads[job->head].turn, job->bins);
    if (job->frame->stream)
        pv_mixer_add(s->mixer, job->frame, s->attack, job->head, c, advance->last[c],
                     s->main->sources[c]);
}

static void limit(pv_stages *s, const pv_job *job, int c) {
    if (job->frame->stream)
        pv_limiter_follow(&s->heads[c].limiter, &s->plan, job->frame, job->groups, c,
                          s->main->samples[c]);
}

// The dearer stages count as more steps, so that the deck leaves them more room.
static const struct {
    void (*run)(pv_stages *s, const pv_job *job, int c);
    void (*then)(pv_stages *s, const pv_job *job, int c); // half way through its steps, or NULL
    enum { CHANNEL, LONG_CHANNEL, GROUP } each; // the second only if there are long windows
    int array_steps, live_steps;
} table[] = {
    {study, NULL, GROUP, 2, 2},               // an attack that comes into the main window
    {look, NULL, CHANNEL, 1, 1},              // whether the channels are related
    {learn, NULL, CHANNEL, 0, 3},             // how the sound goes on,
    {extrapolate, NULL, CHANNEL, 0, 1},       // and so its future
    {fetch, NULL, LONG_CHANNEL, 1, 1},        // the decimated input
    {study_after, NULL, LONG_CHANNEL, 2, 0},  // an attack that comes into the longest: after it,
    {study_before, NULL, LONG_CHANNEL, 2, 0}, // before it,
    {extract, NULL, LONG_CHANNEL, 2, 0},      // and so what it adds
    {analyse_long, NULL, LONG_CHANNEL, 2, 3}, // the long windows' spectra
    {analyse, NULL, CHANNEL, 1, 2},           // the main spectrum
    {survey, decide, GROUP, 4, 4},            // what each window sees, and which is best
    {weigh, play_eighth, GROUP, 3, 2},        // the gains; and the short windows, into the stream
    {play_quarter, play_half, GROUP, 4, 2},
    {choose, NULL, GROUP, 1, 1},       // the main window or a long one, for each region
    {turn_long, NULL, GROUP, 1, 1},    // the long windows' rotations,
    {apply_long, NULL, CHANNEL, 1, 1}, // brought down to the main spectrum
    {turn_main, NULL, GROUP, 1, 1},    // the last turn
    {conclude, NULL, GROUP, 1, 1},     // one rotation for all windows again
    {synthesise, NULL, CHANNEL, 1, 1}, // the frame, into the stream
    {limit, NULL, GROUP, 0, 1},        // whether that came out too loud
};

static int steps_of(int stage, const pv_plan *plan) {
    if (table[stage].each == LONG_CHANNEL && !plan->doublings)
        return 0;
    return plan->live ? table[stage].live_steps : table[stage].array_steps;
}

int pv_stages_count_steps(const pv_plan *plan) {
    int steps = 1;
    for (int stage = 0; stage < PV_COUNT(table); stage++)
        steps += steps_of(stage, plan) * plan->channels;
    return steps;
}

void pv_stages_step(pv_stages *s, const pv_frame *frame, int step) {
    if (step-- == 0) {
        begin(s, frame);
        return;
    }
    int stage = 0, steps = steps_of(0, &s->plan);
    while (steps == 0 || step >= steps * s->plan.channels) {
        step -= steps * s->plan.channels;
        steps = steps_of(++stage, &s->plan);
    }
    const int c = step / steps, head = s->groups.head[c];
    if (table[stage].each == GROUP && c != head)
        return;
    const double moved = s->heads[head].is_new ? INFINITY : fabs((double)frame->advance);
    const pv_job job = {frame,   &s->groups,  head,
                        s->bins, s->low_bins, (float)(moved / s->plan.rate)};
    if (step % steps == 0)
        table[stage].run(s, &job, c);
    else if (step % steps == steps / 2 && table[stage].then)
        table[stage].then(s, &job, c);
}

void pv_stages_copy(pv_stages *s, const pv_frame *frame) {
    if (frame->first)
        s->groups = pv_coherence_restart(s->coherence);
    pv_mixer_begin(s->mixer, frame, s->plan.bins);
    for (int c = 0; c < s->plan.channels; c++)
        pv_mixer_copy(s->mixer, frame, c, s->main->samples[c]);
}

bool pv_stages_hear_a_voice(const pv_stages *s) {
    for (int c = 0; c < s->plan.channels; c++)
        if (s->groups.head[c] == c && s->heads[c].guidance.choice.pulls_any)
            return true;
    return false;
}
