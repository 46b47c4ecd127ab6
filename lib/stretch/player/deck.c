#include "stretch/player/deck.h"

#include "dsp/denormals.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/player/offset_bypass.h"

enum { FASTEST_RATIO = 64 }; // four octaves up, from a source at four times our rate
#define SLOWEST_RATIO (1.0 / 4096)
// Back at ratio 1, the read point slides onto a whole sample at this rate: 0.35 cents.
#define ALIGNING_RATE 2e-4
#define JUST_PASSED_SECONDS 0.002 // an attack this far behind the playhead is still to be had

struct pv_deck {
    pv_arena arena;
    pv_timing timing;
    const pv_mode *mode;
    const pv_transients *transients;
    void *mode_state, *transients_state;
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

    // The next attack to be heard. Places in the stream are from the last frame's centre.
    struct {
        int64_t place;       // on the tape, or PV_NO_ATTACK
        double made, wanted; // the first is infinite until a frame holds it; the second then stays
    } attack;
};

pv_deck *pv_deck_create(const pv_stretch_settings *settings) {
    pv_arena first = {0};
    pv_deck *deck = PV_TAKE(&first, pv_deck, 1);
    if (!deck)
        return NULL;
    deck->arena = first;
    pv_arena *arena = &deck->arena;
    deck->mode = pv_mode_of(settings);
    deck->transients = pv_transients_of(settings);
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
    deck->mode_state = deck->mode->create(arena, &deck->timing.shape);
    if (deck->transients)
        deck->transients_state = deck->transients->create(arena, &deck->timing.shape, geometry);
    if (!arena->failed)
        return deck;
    pv_deck_destroy(deck);
    return NULL;
}

void pv_deck_destroy(pv_deck *deck) {
    if (deck)
        pv_arena_release(&deck->arena);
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
    deck->started = false;
}

static pv_stride stride_for(const pv_deck *deck, const pv_cue *cue) {
    const int most_lead = pv_timing_most_lead(&deck->timing, cue->pitch);
    if (!deck->mode->choose_stride)
        return (pv_stride){deck->timing.geometry.hop, most_lead};
    return deck->mode->choose_stride(deck->mode_state, cue->pitch, !deck->has_frame, most_lead);
}

// Frames begin early enough that the first sample heard already has all its overlaps.
static void start(pv_deck *deck, const pv_cue *cue, double ratio) {
    deck->has_frame = false;
    deck->stride = stride_for(deck, cue);
    const int hop = deck->stride.hop, lead = deck->timing.geometry.lead;
    const int early_frames = (deck->stride.lead + PV_RESAMPLE_REACH + hop - 1) / hop;
    deck->ready = 0;
    deck->read = lead + early_frames * hop;
    deck->ratio = ratio;
    deck->next_step = 0;
    deck->started = true;
    deck->tape.reversed = pv_playhead_rate(cue->playhead) < 0;
    for (int c = 0; c < deck->timing.shape.channels; c++)
        pv_zero(deck->stream[c], 2 * lead);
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
    const double distance = deck->ready + deck->timing.geometry.lead - deck->read;
    const pv_playhead then = pv_playhead_after(cue->playhead, distance / deck->ratio);
    const double rate = pv_playhead_rate(distance < 0 ? cue->playhead : &then);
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
        .opening = distance <= 0 && (!deck->has_frame || last->opening),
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

static void carry_offset(pv_deck *deck, const pv_frame *frame) {
    const bool is_copy = frame->settling && frame->pitch == 1 && frame->tone->formant_shift == 0 &&
                         !deck->mode->resynthesises;
    pv_offset_bypass_carry(deck->bypass, frame, is_copy,
                           deck->mode->has_mix ? (float)frame->tone->mix[PV_SINES] : 1);
}

static void watch_attack(pv_deck *deck, const pv_frame *frame) {
    deck->attack.made -= frame->hop;
    deck->attack.wanted -= frame->hop;
    if (!frame->jumped && isfinite(deck->attack.made) && deck->attack.made > -frame->distance)
        return;
    const double ahead = (double)frame->attack - (double)frame->centre;
    deck->attack.place = frame->attack_length ? PV_NO_ATTACK : frame->attack;
    deck->attack.made = ahead < frame->next_lead && !frame->attack_length ? ahead : INFINITY;
    deck->attack.wanted =
        frame->speed > 0 ? ((double)frame->attack - frame->nominal) / frame->speed : INFINITY;
}

pv_attack_timing pv_deck_next_attack(const pv_deck *deck, const pv_playhead *playhead) {
    if (!deck->started || deck->attack.place == PV_NO_ATTACK)
        return (pv_attack_timing){INFINITY, INFINITY, 0};
    const int ready = deck->ready - (deck->next_step ? 0 : deck->stride.hop);
    const double centre = ready + deck->timing.geometry.lead - deck->read;
    const double rate = pv_playhead_rate(playhead);
    const double ahead = (double)deck->attack.place - playhead->position;
    const bool will_come = rate > 0 && ahead > -JUST_PASSED_SECONDS * deck->timing.shape.rate;
    pv_attack_timing timing = {.made = (centre + deck->attack.made) / deck->ratio,
                               .wanted = will_come ? ahead / rate : INFINITY};
    const double planned = (centre + deck->attack.wanted) / deck->ratio;
    const double horizon = (centre + deck->frame.next_lead) / deck->ratio;
    if (timing.wanted != planned && (isfinite(timing.made) || timing.wanted < horizon))
        timing.lapse = fabs(timing.wanted - planned);
    return timing;
}

bool pv_deck_has_copied(const pv_deck *deck) {
    return deck->started && deck->has_copied;
}

static void begin_frame(pv_deck *deck, const pv_cue *cue) {
    make_room(deck);
    pv_frame frame = place_frame(deck, cue);
    frame.advance = frame.centre - deck->frame.centre;
    deck->tape.stretched = !frame.settling || deck->mode->resynthesises;
    carry_offset(deck, &frame);
    if (deck->transients)
        deck->transients->steer(deck->transients_state, &frame);
    // Never read live input that is yet to come.
    const int64_t earliest = deck->timing.geometry.behind - cue->written + 1;
    if (deck->tape.reversed && cue->written != INT64_MAX && frame.centre < earliest)
        frame.centre = earliest;
    if (frame.centre > frame.latest)
        frame.centre = frame.latest;
    frame.advance = frame.first ? frame.hop : frame.centre - deck->frame.centre;
    deck->has_copied = (frame.first || deck->has_copied) && frame.settling &&
                       frame.advance == frame.hop && !deck->mode->resynthesises;
    watch_attack(deck, &frame);
    deck->frame = frame;
    deck->has_frame = true;
}

static void step_until(pv_deck *deck, int due) {
    while (deck->next_step < due)
        deck->mode->step(deck->mode_state, &deck->frame, deck->next_step++);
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

void pv_deck_change_range(pv_deck *deck, pv_range range) {
    if (deck->started && deck->next_step > 0) {
        const pv_float_mode host_mode = pv_flush_denormals();
        step_until(deck, deck->timing.geometry.steps);
        pv_float_mode_set(host_mode);
    }
    pv_tape_set_range(&deck->tape, range);
    deck->tape.edition++;
    deck->attack.place = PV_NO_ATTACK;
    deck->attack.made = INFINITY;
}

void pv_deck_tick(pv_deck *deck, const pv_cue *cue, float *const *outputs) {
    const double ratio = pv_clamp(cue->pitch * deck->plain_ratio, SLOWEST_RATIO, FASTEST_RATIO);
    if (!deck->started)
        start(deck, cue, ratio);
    const double from = deck->ratio, off_sample = round(deck->read) - deck->read;
    const bool unshifted = from == 1 && ratio == 1;
    deck->ratio = ratio;
    work(deck, cue, PV_TICK * fmax(from, ratio) + PV_STREAM_MARGIN);

    if (unshifted && off_sample == 0) {
        for (int c = 0; c < deck->timing.shape.channels; c++)
            pv_copy(outputs[c], deck->stream[c] + (int)deck->read, PV_TICK);
        deck->read += PV_TICK;
        return;
    }
    const double slide =
        unshifted ? pv_clamp(off_sample / PV_TICK, -ALIGNING_RATE, ALIGNING_RATE) : 0;
    const double step = from + slide, bend = (ratio - from) / (2 * PV_TICK);
    double places[PV_TICK];
    for (int i = 0; i < PV_TICK; i++)
        places[i] = deck->read + i * (step + i * bend);
    pv_resample(deck->resampler, outputs, deck->stream, deck->timing.shape.channels, places,
                PV_TICK);
    deck->read += PV_TICK * (step + PV_TICK * bend);
    if (unshifted && fabs(slide) < ALIGNING_RATE)
        deck->read = round(deck->read);
}
