// Verma's transient modelling synthesis (Hammer 3.4). Each attack is modelled, and taken out of the
// sound that `sms` gets to see; it is then played whole, when the playhead reaches it.
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/additive/transient_model.h"
#include "stretch/modes/sms.h"
#include "stretch/transients/attack_scan.h"

enum { MOST_ATTACKS = 8 }; // in and around one window

typedef struct {
    int64_t first; // of its block, on the tape
    enum { DONE, WAITING, PLAYING } stage;
    bool on_tape; // `first` is good: there has been no jump since
    int due;      // when playing: where the block starts in the stream, from the frame's centre
    float *found, *heard;
} attack;

typedef struct {
    pv_sms *sms;
    pv_geometry geometry;
    pv_attack_scan scan;
    pv_transient_model *model;
    int channels, block;
    attack attacks[MOST_ATTACKS];
    int oldest;
    pv_frame rest;    // the frame that `sms` is given
    int64_t modelled; // the tape, up to here
} tms;

// Live, a block must have come in before its attack is far into the window.
static int block_size(const pv_shape *shape) {
    return shape->size / (shape->live ? 4 : 2);
}

static pv_geometry measure(const pv_shape *shape) {
    pv_geometry geometry = pv_mode_sms.measure(shape);
    geometry.steps++;
    return geometry;
}

static void *create(pv_arena *arena, const pv_shape *shape) {
    tms *t = PV_TAKE(arena, tms, 1);
    if (!t)
        return NULL;
    *t = (tms){
        .sms = pv_mode_sms.create(arena, shape),
        .geometry = measure(shape),
        .scan = pv_attack_scan_create(arena, PV_ONSET_SHARP, shape->rate),
        .model = pv_transient_model_create(arena, block_size(shape)),
        .channels = shape->channels,
        .block = block_size(shape),
    };
    for (attack *a = t->attacks; a < t->attacks + MOST_ATTACKS; a++) {
        a->found = PV_TAKE(arena, float, t->channels * t->block);
        a->heard = PV_TAKE(arena, float, t->channels * t->block);
    }
    return t;
}

static int run_up_of(const tms *t) {
    return t->block / PV_BLOCK_PER_RUN_UP;
}

// A sound that fits in one block would be played at once, and leave nothing to stretch.
static bool is_all_attack(const tms *t, const pv_tape *tape) {
    return pv_tape_end(tape) - pv_tape_start(tape) < t->block;
}

static void find_attacks(tms *t, const pv_frame *frame) {
    const int run_up = run_up_of(t);
    const double sight = fmax(t->geometry.ahead, (t->geometry.lead + run_up) * frame->speed);
    const int64_t until = llround(frame->nominal + sight) + run_up;
    if (!pv_attack_scan_advance(&t->scan, frame, until)) {
        t->modelled = INT64_MIN;
        for (attack *a = t->attacks; a < t->attacks + MOST_ATTACKS; a++) {
            a->on_tape = false;
            a->stage = a->stage == PLAYING && !frame->first ? PLAYING : DONE;
        }
    }
    while (t->scan.count && t->scan.pending[0] - run_up + t->block <= frame->known) {
        const int64_t first = pv_attack_scan_take(&t->scan) - run_up;
        attack *a = t->attacks + t->oldest;
        if (a->stage != DONE || first + run_up < t->modelled || is_all_attack(t, frame->tape))
            continue; // it is left to the noise
        pv_transient_model_extract(t->model, frame, first, a->found, a->heard);
        a->first = first;
        a->stage = WAITING;
        a->on_tape = true;
        t->modelled = first + t->block;
        t->oldest = (t->oldest + 1) % MOST_ATTACKS;
    }
}

// Adds a block that starts at `offset` to as much of `count` samples as it overlaps.
static void add_block(const tms *t, float *to, int count, const float *block, int64_t offset,
                      float gain) {
    if (offset <= -t->block || offset >= count)
        return;
    const int first = pv_max((int)offset, 0), end = pv_min((int)offset + t->block, count);
    pv_add_scaled(to + first, block + first - offset, gain, end - first);
}

// An attack's time is settled at the last moment, in case the speed changes.
static void play_attack(tms *t, const pv_frame *frame, attack *a) {
    const int run_up = run_up_of(t), lead = t->geometry.lead, hop = t->geometry.hop;
    if (a->stage == WAITING && frame->speed > 0) {
        const double due = ((double)(a->first + run_up) - frame->nominal) / frame->speed - run_up;
        if (due < hop - lead) {
            a->stage = PLAYING;
            a->due = frame->first ? (int)fmax(due, -lead - t->block) : (int)round(fmax(due, -lead));
        }
    }
    if (a->stage != PLAYING)
        return;
    for (int c = 0; c < t->channels; c++)
        add_block(t, frame->stream[c] - lead, hop, a->heard + c * t->block, a->due + lead,
                  (float)frame->tone->mix[PV_ATTACKS]);
    a->due -= hop;
    a->stage = a->due + t->block > -lead ? PLAYING : DONE;
}

// Stretched, the gap that an attack leaves would outlast it. So the rest too goes through it at
// speed 1, and waits for the playhead on either side.
static void place_the_rest(tms *t, const pv_frame *frame) {
    const int reach = t->geometry.ahead;
    double nearest = reach; // from an attack to the playhead, on the tape
    for (const attack *a = t->attacks; a < t->attacks + MOST_ATTACKS; a++) {
        const double since = frame->nominal - (double)(a->first + run_up_of(t));
        nearest = a->on_tape && fabs(since) < fabs(nearest) ? since : nearest;
    }
    int64_t centre = frame->centre;
    if (frame->speed < 1 && !frame->opening)
        centre += llround(pv_clamp(nearest / (frame->speed + PV_TINY), -reach, reach) - nearest);
    if (centre > frame->known - reach)
        centre = frame->known - reach;
    const int64_t advance = frame->first ? frame->advance : centre - t->rest.centre;
    t->rest = *frame;
    t->rest.centre = centre;
    t->rest.advance = advance;
}

static void analyse_the_rest(tms *t, const pv_frame *frame, int channel) {
    pv_stft *stft = &t->sms->tracks->stft;
    const int64_t start = frame->centre - stft->geometry.behind;
    const int count = stft->geometry.behind + stft->geometry.ahead;
    pv_tape_read(frame->tape, channel, start, count, stft->samples);
    for (const attack *a = t->attacks; a < t->attacks + MOST_ATTACKS; a++)
        if (a->on_tape)
            add_block(t, stft->samples, count, a->found + channel * t->block, a->first - start, -1);
    pv_stft_take(stft, frame, channel);
}

static void step(void *state, const pv_frame *frame, int step) {
    tms *t = state;
    if (step == 0) {
        find_attacks(t, frame);
        for (attack *a = t->attacks; a < t->attacks + MOST_ATTACKS; a++)
            play_attack(t, frame, a);
        place_the_rest(t, frame);
    } else if (step <= t->channels) {
        analyse_the_rest(t, &t->rest, step - 1);
    } else {
        pv_mode_sms.step(t->sms, &t->rest, step - 1);
    }
}

const pv_mode pv_mode_tms = {
    .name = "tms",
    .size = 2048,
    .live_size = 2048,
    .resynthesises = true,
    .has_mix = true,
    .times_attacks = true,
    .measure = measure,
    .create = create,
    .step = step,
};
