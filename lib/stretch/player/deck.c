#include "stretch/player/deck.h"

#include "dsp/denormals.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/player/offset_bypass.h"
#include "stretch/player/prelude.h"

enum { FASTEST_RATIO = 64 }; // four octaves up, from a source at four times our rate
#define SLOWEST_RATIO (1.0 / 4096)
// Back at ratio 1, the read point slides onto a whole sample at this rate: 0.35 cents.
#define ALIGNING_RATE 2e-4
// Of a prelude, and of the work of a start: up to the end of the search for attacks, and of the
// first frame, whose first steps are the dearest.
#define SCANNING_SHARE 0.3
#define FIRST_FRAME_SHARE 0.6

struct pv_deck {
    pv_arena arena;
    pv_timing timing;
    pv_mode_lanes lanes;
    pv_tape tape;
    pv_offset_bypass *bypass;
    pv_resampler *resampler;

    float *stream[PV_MOST_CHANNELS];
    int capacity;
    int ready;          // the next frame's room in the stream starts here, for its longest lead
    pv_stride stride;   // to that frame
    double read;        // where the next tick starts in it
    double ratio;       // at the end of the last tick
    double plain_ratio; // without transposition
    bool started;

    pv_frame frame;
    float *at_centre[PV_MOST_CHANNELS];
    int next_step; // 0 between frames
    bool has_frame;
    bool has_copied;
    bool coasts;
    pv_watch watch;

    pv_prelude prelude;
    pv_playhead at_start;
    int start; // in the stream
};

pv_deck *pv_deck_create(const pv_stretch_settings *settings) {
    pv_arena first = {0};
    pv_deck *deck = PV_TAKE(&first, pv_deck, 1);
    if (!deck)
        return NULL;
    deck->arena = first;
    pv_arena *arena = &deck->arena;
    deck->timing = pv_timing_for(settings);
    deck->plain_ratio = deck->timing.shape.rate / settings->rate;
    const pv_geometry *geometry = &deck->timing.geometry;

    deck->tape =
        pv_tape_create(arena, settings->channels, deck->timing.shape.rate, geometry->ahead);
    deck->bypass = pv_offset_bypass_create(arena, &deck->timing.shape, geometry);
    deck->resampler = pv_resampler_create(arena);
    const int hop = pv_max(geometry->hop, geometry->longest_hop);
    deck->capacity = 4 * (geometry->lead + hop + PV_STREAM_MARGIN) + 2 * FASTEST_RATIO * PV_TICK;
    for (int c = 0; c < settings->channels; c++)
        deck->stream[c] = PV_TAKE(arena, float, deck->capacity);
    deck->prelude = pv_prelude_create(arena, pv_mode_of(settings), &deck->timing);
    deck->watch = PV_WATCH_NOTHING;
    deck->lanes = pv_lanes_create(arena, settings, &deck->timing.shape);
    if (!arena->failed)
        return deck;
    pv_deck_destroy(deck);
    return NULL;
}

void pv_deck_destroy(pv_deck *deck) {
    if (deck)
        pv_arena_release(&deck->arena);
}

void pv_deck_warm(const pv_deck *deck) {
    const size_t most_bytes = 16000000;
    if (deck->arena.bytes < most_bytes)
        pv_arena_touch(&deck->arena);
}

pv_tape *pv_deck_tape(pv_deck *deck) {
    return &deck->tape;
}

int pv_deck_size(const pv_deck *deck) {
    return deck->timing.shape.size;
}

size_t pv_deck_bytes(const pv_deck *deck) {
    return deck->arena.bytes;
}

int pv_deck_latency(const pv_deck *deck) {
    return deck->timing.latency;
}

int pv_deck_notice(const pv_deck *deck) {
    return pv_timing_notice(&deck->timing, deck->plain_ratio);
}

int pv_deck_lateness(const pv_deck *deck) {
    return deck->timing.geometry.late;
}

int pv_deck_reach(const pv_deck *deck) {
    return pv_max(deck->timing.geometry.behind, deck->timing.geometry.ahead) +
           pv_deck_latency(deck);
}

void pv_deck_restart(pv_deck *deck) {
    deck->started = deck->coasts = false;
    deck->watch = PV_WATCH_NOTHING;
}

static pv_stride stride_for(const pv_deck *deck, const pv_cue *cue) {
    const int most_lead = pv_timing_most_lead(&deck->timing, cue->pitch);
    return pv_lanes_choose_stride(&deck->lanes, cue->pitch, !deck->has_frame, most_lead);
}

static void make_room(pv_deck *deck) {
    const int hop = deck->stride.hop, span = 2 * deck->timing.geometry.lead;
    if (deck->ready + span > deck->capacity) {
        const int used = pv_min((int)deck->read - PV_RESAMPLE_REACH, deck->ready);
        deck->ready -= used;
        deck->read -= used;
        for (int c = 0; c < deck->timing.shape.channels; c++)
            pv_copy(deck->stream[c], deck->stream[c] + used, deck->ready + span - hop);
    }
    for (int c = 0; c < deck->timing.shape.channels; c++) {
        pv_zero(deck->stream[c] + deck->ready + span - hop, hop);
        deck->at_centre[c] = deck->stream[c] + deck->ready + deck->timing.geometry.lead;
    }
}

// Where the playhead will be when the frame's centre is heard.
static pv_frame place_frame(pv_deck *deck, const pv_cue *cue) {
    const int hop = deck->stride.hop;
    const pv_frame *last = &deck->frame;
    const int middle = deck->ready + deck->timing.geometry.lead;
    const bool opening = middle <= deck->start && (!deck->has_frame || last->opening);
    const pv_playhead *playhead = opening ? &deck->at_start : cue->playhead;
    const double distance = middle - (opening ? deck->start : deck->read);
    const pv_playhead then = pv_playhead_after(playhead, distance / deck->ratio);
    const double rate = pv_playhead_rate(distance < 0 ? playhead : &then);
    const bool turned = rate != 0 && (rate < 0) != deck->tape.reversed;
    deck->tape.reversed ^= turned;
    const double sign = deck->tape.reversed ? -1 : 1;

    const pv_stride next = stride_for(deck, cue);
    // The next frame must not reach back past this one, into what may have been heard.
    const int next_lead = pv_min(next.lead, next.hop + deck->stride.lead);
    const int64_t known = deck->tape.reversed ? INT64_MAX : cue->written;
    const pv_geometry *geometry = &deck->timing.geometry;
    pv_frame frame = {
        .tape = &deck->tape,
        .tone = cue->tone,
        .stream = deck->at_centre,
        .hop = hop,
        .next_hop = next.hop,
        .lead = deck->stride.lead,
        .next_lead = next_lead,
        .nominal = sign * then.position,
        .distance = distance,
        .speed = fabs(rate) / deck->ratio,
        .known = known,
        .latest = known - (geometry->usual_ahead ? next_lead : geometry->ahead),
        .first = !deck->has_frame,
        .opening = opening,
        .synced = playhead->synced,
        .pitch = (float)cue->pitch,
        .top = (float)fmin(1, 1 / deck->ratio),
        .attack = PV_NO_ATTACK,
    };
    // A change of speed moves the forecast too, by up to its whole lead; more than that is a jump.
    const double leeway = hop + fmax(frame.speed, last->speed) * (hop + fabs(distance));
    frame.jumped = frame.first || turned || fabs(frame.nominal - last->nominal) > leeway;
    frame.settling = fabs(frame.speed - 1) < 1e-9;
    frame.centre =
        llround(frame.opening ? frame.nominal + distance * (1 - frame.speed) : frame.nominal);
    // On a half sample, rounding could fall either way from one frame to the next.
    if (frame.settling && !frame.jumped &&
        fabs(frame.nominal - (double)(last->centre + hop)) < 0.75)
        frame.centre = last->centre + hop;
    return frame;
}

static void prepare_search(pv_deck *deck, const pv_cue *cue, double share) {
    if (!deck->lanes.transients || !deck->lanes.transients->prepare)
        return;
    const pv_frame frame = place_frame(deck, cue);
    pv_lanes_prepare(&deck->lanes, &frame, share);
}

static bool begin_prelude(pv_deck *deck, const pv_cue *cue) {
    const pv_frame frame = place_frame(deck, cue);
    deck->tape.stretched = !frame.settling;
    pv_zero(deck->tape.offsets, deck->tape.channels);
    if (pv_prelude_begin(&deck->prelude, &deck->lanes, frame, deck->ratio))
        return true;
    prepare_search(deck, cue, 0); // the first frame will be another
    return false;
}

// Without a prelude, frames begin early enough that the first sample heard has all its overlaps.
static void start(pv_deck *deck, const pv_cue *cue, double ratio) {
    deck->has_frame = false;
    deck->stride = stride_for(deck, cue);
    const int hop = deck->stride.hop, lead = deck->timing.geometry.lead;
    deck->ready = 0;
    deck->start = lead;
    deck->at_start = *cue->playhead;
    deck->ratio = ratio;
    deck->next_step = 0;
    deck->started = true;
    deck->has_copied = !deck->lanes.mode->resynthesises && pv_playhead_rate(cue->playhead) == ratio;
    deck->tape.reversed = pv_playhead_rate(cue->playhead) < 0;
    deck->prelude.end = 0;
    prepare_search(deck, cue, 0);
    if (!cue->is_hurried || !begin_prelude(deck, cue))
        deck->start += (deck->stride.lead + PV_RESAMPLE_REACH + hop - 1) / hop * hop;
    deck->read = deck->start;
    for (int c = 0; c < deck->timing.shape.channels; c++)
        pv_zero(deck->stream[c], 2 * lead);
}

static void carry_offset(pv_deck *deck, const pv_frame *frame) {
    const bool is_copy = frame->settling && frame->pitch == 1 && frame->tone->formant_shift == 0 &&
                         !deck->lanes.mode->resynthesises;
    pv_offset_bypass_carry(deck->bypass, frame, is_copy,
                           deck->lanes.mode->has_mix ? (float)frame->tone->mix[PV_SINES] : 1);
}

// In the stream, from the read point to the centre of the last frame that was begun, or finished.
static double distance_to_frame(const pv_deck *deck, bool finished) {
    const int ready = deck->ready - (finished || !deck->next_step ? deck->stride.hop : 0);
    return ready + deck->timing.geometry.lead - deck->read;
}

pv_attack_timing pv_deck_next_attack(const pv_deck *deck, const pv_playhead *playhead) {
    return pv_watch_timing(&deck->watch, playhead, distance_to_frame(deck, false), deck->ratio);
}

int pv_deck_in_hand(const pv_deck *deck) {
    if (!deck->started || !deck->prelude.samples[0] || deck->prelude.end)
        return 0;
    return (int)((distance_to_frame(deck, true) + deck->stride.hop / 2.0) / deck->ratio);
}

void pv_deck_coast(pv_deck *deck) {
    deck->coasts = true;
}

bool pv_deck_has_copied(const pv_deck *deck) {
    return deck->started && deck->has_copied;
}

static void begin_frame(pv_deck *deck, const pv_cue *cue) {
    make_room(deck);
    pv_frame frame = place_frame(deck, cue);
    deck->tape.stretched = !frame.settling || deck->lanes.mode->resynthesises;
    if (frame.first) // what was predicted for a prelude knew of no offset
        pv_tape_set_range(&deck->tape, deck->tape.range);
    carry_offset(deck, &frame);
    // Never read live input that is yet to come.
    const bool runs_from_now = deck->tape.reversed && cue->written != INT64_MAX;
    pv_lanes_begin(&deck->lanes, &frame,
                   runs_from_now ? deck->timing.geometry.behind - cue->written + 1 : INT64_MIN);
    deck->has_copied &= frame.settling && frame.advance == frame.hop;
    pv_watch_frame(&deck->watch, &frame);
    deck->frame = frame;
    deck->has_frame = true;
}

static void step_until(pv_deck *deck, int due) {
    while (deck->next_step < due)
        pv_lanes_step(&deck->lanes, deck->next_step++);
    if (due < deck->timing.geometry.steps)
        return;
    deck->next_step = 0;
    deck->stride = (pv_stride){deck->frame.next_hop, deck->frame.next_lead};
    deck->ready += deck->stride.hop;
}

// Finishes `needed` samples past the read point, and does a fair share of the frame after that.
static void work(pv_deck *deck, const pv_cue *cue, double needed) {
    const pv_geometry *geometry = &deck->timing.geometry;
    for (;;) {
        const double allowed =
            pv_clamp(deck->stride.hop / deck->ratio - PV_TICK, 0, deck->timing.spread);
        const int finished = deck->ready + geometry->lead - deck->stride.lead;
        const double slack = (finished - deck->read - needed) / deck->ratio;
        const int due = slack < 0
                            ? geometry->steps
                            : (int)ceil(geometry->steps * (allowed - slack) / (allowed + PV_TICK));
        if (due <= deck->next_step)
            return;
        if (deck->next_step == 0)
            begin_frame(deck, cue);
        step_until(deck, due);
        if (due < geometry->steps)
            return;
    }
}

// Evenly from the second tick on: first the search for attacks, then frames up to the prelude's
// end.
static void work_in_prelude(pv_deck *deck, const pv_cue *cue, double needed) {
    pv_prelude *prelude = &deck->prelude;
    const double played = deck->read - deck->start, left = prelude->handover - deck->read - needed;
    const double share = left > 0 ? played / (played + left) : 1;
    if (share > 0 && !deck->has_frame)
        prepare_search(deck, cue, share / SCANNING_SHARE);
    if (share > FIRST_FRAME_SHARE) {
        const double to_do = (1 - share) / (1 - FIRST_FRAME_SHARE);
        work(deck, cue, prelude->end - deck->read - to_do * (prelude->end - deck->stride.hop));
    } else if (share > SCANNING_SHARE) {
        const double done = (share - SCANNING_SHARE) / (FIRST_FRAME_SHARE - SCANNING_SHARE);
        if (!deck->has_frame)
            begin_frame(deck, cue);
        step_until(deck, 1 + (int)(done * done * (deck->timing.geometry.steps - 2)));
    }
    if (share == 1)
        pv_prelude_hand_over(prelude, deck->stream);
}

void pv_deck_change_range(pv_deck *deck, pv_range range) {
    if (deck->started && deck->next_step > 0) {
        const pv_float_mode host_mode = pv_flush_denormals();
        step_until(deck, deck->timing.geometry.steps);
        pv_float_mode_set(host_mode);
    }
    pv_tape_set_range(&deck->tape, range);
    deck->tape.edition++;
    deck->watch = PV_WATCH_NOTHING;
}

void pv_deck_tick(pv_deck *deck, const pv_cue *cue, float *const *outputs) {
    const double ratio = pv_clamp(cue->pitch * deck->plain_ratio, SLOWEST_RATIO, FASTEST_RATIO);
    if (!deck->started)
        start(deck, cue, ratio);
    const double from = deck->ratio, off_sample = round(deck->read) - deck->read;
    const bool unshifted = from == 1 && ratio == 1;
    deck->ratio = ratio;
    const double needed = PV_TICK * fmax(from, ratio) + PV_STREAM_MARGIN;
    if (deck->prelude.end)
        work_in_prelude(deck, cue, needed);
    if (!deck->prelude.end && !deck->coasts)
        work(deck, cue, needed);
    float *const *stream = deck->prelude.end ? deck->prelude.samples : deck->stream;

    if (unshifted && off_sample == 0) {
        for (int c = 0; c < deck->timing.shape.channels; c++)
            pv_copy(outputs[c], stream[c] + (int)deck->read, PV_TICK);
        deck->read += PV_TICK;
        return;
    }
    const double slide =
        unshifted ? pv_clamp(off_sample / PV_TICK, -ALIGNING_RATE, ALIGNING_RATE) : 0;
    const double step = from + slide, bend = (ratio - from) / (2 * PV_TICK);
    double places[PV_TICK];
    for (int i = 0; i < PV_TICK; i++)
        places[i] = deck->read + i * (step + i * bend);
    pv_resample(deck->resampler, outputs, stream, deck->timing.shape.channels, places, PV_TICK);
    deck->read += PV_TICK * (step + PV_TICK * bend);
    if (unshifted && fabs(slide) < ALIGNING_RATE)
        deck->read = round(deck->read);
}
