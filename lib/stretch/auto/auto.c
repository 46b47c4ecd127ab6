// The default mode. A frame is filtered by one rotation a frequency, and only its middle is used.
// This file is the order of a frame's work; docs/auto.md explains it.
#include "analysis/maxima.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "dsp/window.h"
#include "stretch/auto/governor.h"
#include "stretch/auto/ladder.h"
#include "stretch/auto/long_view.h"
#include "stretch/auto/mixer.h"
#include "stretch/auto/noisiness.h"
#include "stretch/auto/pin.h"
#include "stretch/auto/pulse.h"
#include "stretch/auto/seam.h"
#include "stretch/auto/sketch.h"
#include "stretch/spectral/vocoder.h"

// What is known and decided of a family of channels, by main bins.
typedef struct {
    bool is_new;     // it has no past
    bool uses_rungs; // in this frame
    float *power;
    pv_lock lock;
    pv_choice choice;
    pv_noisiness noisiness;
    pv_voice voice;
    pv_governor governor;
    pv_spectrum rotation; // the whole of it, carried from frame to frame
    pv_spectrum turn;     // the main window's part
    float *fit;
} family;

typedef struct {
    pv_plan plan;
    pv_fft *fft;
    float *window, *samples;
    pv_colour *colour;
    pv_spectrum sources[PV_MOST_CHANNELS];
    pv_families families;
    family heads[PV_MOST_CHANNELS];

    pv_kinship *kinship;
    pv_forecast *forecast; // NULL unless live
    pv_long_view *view;    // these two are NULL without rungs
    pv_ladder *ladder;
    pv_attack *attack;
    pv_seam *seam;
    pv_pulse *pulse;
    pv_mixer *mixer;

    // Of this frame.
    int bins, low_bins; // that are worked on
    bool needs_noise, noise_is_news;
} state;

static pv_geometry measure(const pv_shape *shape);

static family family_create(pv_arena *arena, const pv_plan *plan) {
    return (family){
        .power = pv_bins_create(arena, plan->size),
        .lock = pv_lock_create(arena, plan->size, plan->bins),
        .choice = pv_choice_create(arena, plan),
        .noisiness = pv_noisiness_create(arena, plan),
        .rotation = pv_spectrum_create(arena, plan->size),
        .turn = pv_spectrum_create(arena, plan->size),
        .fit = pv_bins_create(arena, plan->size),
    };
}

static void create_rungs(state *s, pv_arena *arena) {
    const pv_plan *plan = &s->plan;
    pv_fft *fft = pv_fft_create(arena, plan->long_size);
    float *window = pv_hann_create(arena, plan->long_size);
    if (arena->failed)
        return;
    pv_scale(window, window, (float)plan->factor, plan->long_size);
    s->view = pv_long_view_create(arena, plan, fft, window, s->forecast);
    s->ladder = pv_ladder_create(arena, plan, fft, window);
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
        .forecast = plan.live ? pv_forecast_create(arena, &plan) : NULL,
        .attack = pv_attack_create(arena, &plan),
        .seam = pv_seam_create(arena, &plan),
        .pulse = pv_pulse_create(arena, &plan),
    };
    const pv_geometry geometry = measure(shape);
    s->kinship = pv_kinship_create(arena, &plan, &geometry, s->fft, s->window);
    s->mixer = pv_mixer_create(arena, &plan, s->fft, s->window, s->colour, shape->seed);
    for (int c = 0; c < plan.channels; c++) {
        s->sources[c] = pv_spectrum_create(arena, plan.size);
        s->heads[c] = family_create(arena, &plan);
    }
    if (plan.rungs)
        create_rungs(s, arena);
    return s;
}

// A channel that leaves a family takes its rotation along.
static void regroup(state *s, const pv_frame *frame) {
    const pv_plan *plan = &s->plan;
    const pv_families old = s->families;
    if (!pv_kinship_judge(s->kinship, frame, &s->families))
        return;
    for (int c = 0; c < plan->channels; c++) {
        s->heads[c].is_new = true;
        if (s->families.head[c] != c || old.head[c] == c)
            continue;
        pv_spectrum_copy(s->heads[c].rotation, s->heads[old.head[c]].rotation, plan->bins);
        pv_copy(s->attack->passed[c], s->attack->passed[old.head[c]], plan->bins);
        if (s->ladder)
            pv_ladder_inherit(s->ladder, c, old.head[c]);
    }
    s->attack->needs_study = s->attack->cuts;
    if (s->view)
        pv_long_view_doubt(s->view);
}

// Transposing up takes more frames. They are spared the bins that would only be cut off, and the
// rungs serve as much of the output's spectrum as ever, which is less of the source's. Live,
// they stop where the forecast does.
static void limit_bins(state *s, const pv_frame *frame) {
    const int half = s->plan.size / 2, heard = (int)(pv_colour_reach(frame) * (float)half);
    const int served = (int)((float)s->plan.low_bins / pv_maxf(frame->pitch, 1));
    const int low_bins = s->forecast ? pv_min(served, pv_forecast_bins(s->forecast)) : served;
    s->bins = pv_min(half, (heard / PV_BIN_STEP + 2) * PV_BIN_STEP) + 1;
    s->low_bins = pv_min(low_bins, s->bins) / PV_BIN_STEP * PV_BIN_STEP;
}

static void begin(state *s, const pv_frame *frame) {
    if (frame->first)
        s->families = pv_kinship_restart(s->kinship);
    pv_attack_follow(s->attack, frame);
    const bool passed = s->view && pv_long_view_follow(s->view, frame);
    for (int c = 0; c < s->plan.channels; c++) {
        s->heads[c].is_new = frame->jumped;
        if (s->families.head[c] != c)
            continue;
        pv_return_to_source(&s->plan, frame, s->heads[c].rotation, s->plan.bins);
        if (s->ladder)
            pv_ladder_reset(s->ladder, frame, c, passed ? pv_long_view_taken(s->view, c) : NULL);
    }
    regroup(s, frame);
    limit_bins(s, frame);
    const bool needs_noise = pv_mixer_begin(s->mixer, frame, s->bins);
    s->noise_is_news = needs_noise && !s->needs_noise;
    s->needs_noise = needs_noise;
}

static void look(state *s, const pv_frame *frame, int c) {
    pv_kinship_look(s->kinship, frame, c);
}

static void learn(state *s, const pv_frame *frame, int c) {
    pv_forecast_learn(s->forecast, frame, c);
}

static void foretell(state *s, const pv_frame *frame, int c) {
    pv_forecast_make(s->forecast, frame, c);
}

static void fetch(state *s, const pv_frame *frame, int c) {
    if (s->view)
        pv_long_view_fetch(s->view, frame, c);
}

static void study_after(state *s, const pv_frame *frame, int c) {
    (void)frame;
    if (s->view)
        pv_long_view_study_after(s->view, s->families.head[c], c);
}

static void study_before(state *s, const pv_frame *frame, int c) {
    (void)frame;
    if (s->view)
        pv_long_view_study_before(s->view, s->families.head[c], c);
}

static void extract(state *s, const pv_frame *frame, int c) {
    (void)frame;
    if (s->view)
        pv_long_view_extract(s->view, s->families.head[c], c);
}

static void analyse_long(state *s, const pv_frame *frame, int c) {
    if (s->view)
        pv_ladder_analyse(s->ladder, c, pv_long_view_read(s->view, frame, c),
                          pv_long_view_early(s->view, frame), s->low_bins);
}

static void study(state *s, const pv_frame *frame, int head) {
    if (s->attack->needs_study)
        pv_attack_study(s->attack, frame, &s->families, head);
}

static void analyse(state *s, const pv_frame *frame, int c) {
    const int head = s->families.head[c];
    pv_tape_read(frame->tape, c, frame->centre - s->plan.size / 2, s->plan.size, s->samples);
    if (s->forecast)
        pv_forecast_fill_main(s->forecast, frame, c, s->samples);
    const int seen = pv_colour_moves_formants(frame) ? s->plan.bins : s->bins;
    pv_fft_forward_low(s->fft, s->samples, s->window, s->sources[c], seen);
    if (s->attack->cuts)
        pv_attack_cut(s->attack, frame, head, c, s->samples, s->sources[c], s->bins);
    (c == head ? pv_power : pv_add_power)(s->heads[head].power, s->sources[c], seen);
}

static void weigh(state *s, const pv_frame *frame, int head) {
    family *f = s->heads + head;
    const double moved = f->is_new ? INFINITY : fabs((double)frame->advance);
    const pv_elapsed elapsed = {(float)(moved / s->plan.rate),
                                (float)(fmax(moved, frame->hop) / s->plan.rate)};
    const float *power[1 + PV_MOST_RUNGS] = {f->power};
    if (s->ladder)
        pv_ladder_listen(s->ladder, &s->families, head, s->low_bins, elapsed.source);
    for (int rung = 1; rung <= s->plan.rungs; rung++)
        power[rung] = pv_ladder_power(s->ladder, head, rung);
    pv_choice_weigh(&f->choice, &s->plan, power, s->needs_noise ? s->bins : s->low_bins,
                    s->low_bins, elapsed, (float)frame->speed,
                    s->forecast ? pv_forecast_doubts(s->forecast, frame, &s->families, head)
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
    PV_EACH_OF_FAMILY (c, &s->families, head) {
        const float in_first_bin = frame->tape->offsets[c] * (float)s->plan.size / 2;
        most += 2 * in_first_bin * in_first_bin;
    }
    return power[0] > power[1] && power[0] < most;
}

static void choose(state *s, const pv_frame *frame, int head) {
    family *f = s->heads + head;
    if (f->is_new) {
        f->voice = (pv_voice){0};
        f->governor = PV_GOVERNOR_AT_REST;
    }
    pv_pulse_listen(s->pulse, &f->voice, f->power, f->choice.steadiness,
                    f->is_new ? 0 : (float)(fabs((double)frame->advance) / s->plan.rate));
    f->lock.bins = s->bins;
    pv_lock_find_hills(&f->lock, f->power);
    f->lock.has_offset = is_left_with_offset(s, frame, head);
    f->uses_rungs = s->ladder && !pv_voice_is_alone(&f->voice) && !s->attack->ends;
    // A forecast from before an attack holds none of it, so what it takes over starts in the main
    // window.
    const bool bars_rungs =
        pv_attack_is_in_a_roll(s->attack, frame) || (s->forecast && s->attack->just_passed);
    pv_choice_make(&f->choice, &s->plan, &f->lock, f->uses_rungs ? s->low_bins : 0,
                   bars_rungs ? s->attack->passed[head] : NULL);
    if (s->ladder)
        pv_ladder_choose(s->ladder, head, f->choice.rung, s->low_bins);
}

static void turn_rungs(state *s, const pv_frame *frame, int head) {
    if (!pv_slips(frame) || !s->heads[head].uses_rungs)
        return;
    for (int rung = 1; rung <= s->plan.rungs; rung++)
        pv_ladder_turn(s->ladder, frame, &s->families, head, rung, s->low_bins);
}

static void apply_rungs(state *s, const pv_frame *frame, int c) {
    const int head = s->families.head[c];
    (void)frame;
    pv_spectrum_copy(s->seam->now[c], s->sources[c], s->bins);
    if (s->heads[head].uses_rungs)
        pv_ladder_apply(s->ladder, head, c, s->seam->now[c], s->low_bins);
}

static void turn_main(state *s, const pv_frame *frame, int head) {
    family *f = s->heads + head;
    pv_lock *lock = &f->lock;
    if (pv_slips(frame)) {
        pv_seam_vote(s->seam, frame, &s->families, head, f->choice.rung, s->low_bins, lock);
        pv_pulse_align(s->pulse, &f->voice, lock);
        pv_spread_over_hills(f->turn, lock->of_hills, lock->hill, s->bins);
        pv_spread_hills(f->fit, lock->fit, lock->hill, s->bins);
    } else {
        pv_spectrum_copy(f->turn, f->rotation, s->bins);
        pv_attack_take_over(f->turn, f->choice.rung, s->low_bins);
        pv_fill(f->fit, 1, s->bins);
    }
    if (s->attack->just_passed) {
        pv_attack_take_over(f->turn, s->attack->passed[head], s->bins);
        pv_noisiness_forget(&f->noisiness, s->attack->passed[head], s->bins);
    }
}

static void conclude(state *s, const pv_frame *frame, int head) {
    family *f = s->heads + head;
    pv_spectrum_copy(f->rotation, f->turn, s->bins);
    if (s->ladder)
        pv_ladder_agree(s->ladder, head, f->turn, f->rotation, s->low_bins);
    pv_mixer_weigh(
        s->mixer, frame, s->attack, &s->families, head,
        (pv_findings){f->power, f->fit, f->noisiness.of_bins, f->voice.blurred, f->governor.gain});
}

static void synthesise(state *s, const pv_frame *frame, int c) {
    const int head = s->families.head[c];
    pv_rotate(s->seam->last[c], s->seam->now[c], s->heads[head].turn, s->bins);
    pv_mixer_add(s->mixer, frame, s->attack, head, c, s->seam->last[c], s->sources[c]);
}

static void govern(state *s, const pv_frame *frame, int head) {
    family *f = s->heads + head;
    pv_governor_follow(&f->governor, &s->plan, frame, &s->families, head, s->samples);
}

// The dearer stages count as more steps, so that the deck leaves them more room.
static const struct {
    void (*run)(state *s, const pv_frame *frame, int channel);
    enum { EACH_CHANNEL, EACH_FAMILY } scope;
    int array_steps, live_steps;
} stages[] = {
    {study, EACH_FAMILY, 2, 2},         // an attack that comes into the main window
    {look, EACH_CHANNEL, 1, 1},         // whether the channels are related
    {learn, EACH_CHANNEL, 0, 3},        // how the sound goes on,
    {foretell, EACH_CHANNEL, 0, 1},     // and so its future
    {fetch, EACH_CHANNEL, 1, 1},        // the low tape
    {study_after, EACH_CHANNEL, 2, 0},  // an attack that comes into the longest: what follows it,
    {study_before, EACH_CHANNEL, 2, 0}, // what precedes it,
    {extract, EACH_CHANNEL, 2, 0},      // and so what it adds
    {analyse_long, EACH_CHANNEL, 2, 3}, // the rungs' spectra
    {analyse, EACH_CHANNEL, 1, 2},      // the main spectrum
    {weigh, EACH_FAMILY, 1, 1},         // how flat each window finds the sound
    {choose, EACH_FAMILY, 1, 1},        // a window for each hill
    {turn_rungs, EACH_FAMILY, 1, 1},    // the long windows' rotations,
    {apply_rungs, EACH_CHANNEL, 1, 1},  // brought down to the main spectrum
    {turn_main, EACH_FAMILY, 1, 1},     // the last turn, which closes the seam
    {conclude, EACH_FAMILY, 1, 1},      // one rotation for all windows again; the gains
    {synthesise, EACH_CHANNEL, 1, 1},   // the frame, into the stream
    {govern, EACH_FAMILY, 0, 1},        // whether that came out too loud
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
        (stages[stage].scope == EACH_CHANNEL || s->families.head[c] == c))
        stages[stage].run(s, frame, c);
}

static void sketch(void *opaque, const pv_frame *frame, int first, int end) {
    state *s = opaque;
    const pv_sketch_tools tools = {s->fft,     s->window,       s->colour,
                                   s->samples, s->heads->power, s->sources};
    pv_sketch(&s->plan, tools, frame, first, end);
}

// A voice changes too quickly for the usual hop.
static pv_stride choose_stride(const void *opaque, double pitch, bool first, int most_lead) {
    const state *s = opaque;
    bool for_voice = false;
    for (int c = 0; c < s->plan.channels && !first; c++)
        for_voice |= s->families.head[c] == c && pv_voice_is_alone(&s->heads[c].voice);
    return pv_plan_stride(&s->plan, pitch, for_voice, most_lead);
}

static pv_geometry measure(const pv_shape *shape) {
    const pv_plan plan = pv_plan_for(shape);
    const int reach = plan.rungs ? pv_long_view_reach(&plan) : 0;
    const int least_ahead = (plan.size + plan.hop) / 2; // a little more than the main window's
    int steps = 1;
    for (int i = 0; i < PV_COUNT(stages); i++)
        steps += steps_of(i, &plan) * plan.channels;
    return (pv_geometry){
        .hop = plan.hop,
        .longest_hop = plan.longest_hop,
        .lead = plan.lead,
        .behind = pv_max(reach, 2 * plan.size),
        .ahead = pv_max(plan.live ? reach - (plan.size << plan.rungs) / 2 : reach, least_ahead),
        .steps = steps,
        .usual_ahead = plan.live ? least_ahead : 0,
        .sketched = pv_sketch_longest(&plan),
    };
}

const pv_mode pv_mode_auto = {
    .name = "auto",
    .size = 8192,
    .live_size = 8192,
    .is_vocoder = true,
    .transients = &pv_transients_pin,
    .has_mix = true,
    .measure = measure,
    .create = create,
    .step = step,
    .choose_stride = choose_stride,
    .sketch = sketch,
};
