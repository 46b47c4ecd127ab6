#include "stretch/player/deck/deck.h"

#include "dsp/denormals.h"
#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/player/deck/schedule.h"

#define SLOWEST_RATIO (1.0 / 4096)

bool pv_deck_create(pv_deck *deck, const pv_stretch_settings *settings, pv_source source) {
    *deck = (pv_deck){.plain_ratio = pv_source_rate(settings) / settings->rate};
    deck->frames = pv_frames_create(&deck->arena, settings, source);
    deck->head_start =
        pv_head_start_create(&deck->arena, &deck->frames.lanes, &deck->frames.timing);
    deck->psola_count = pv_mode_of(settings)->has_psola ? deck->frames.lanes.count : 0;
    for (int i = 0; i < deck->psola_count; i++)
        deck->psolas[i] = pv_psola_create(&deck->arena, settings, deck->frames.stream.resampler, i,
                                          settings->channels / deck->psola_count);
    if (!deck->arena.failed)
        return true;
    pv_deck_destroy(deck);
    return false;
}

void pv_deck_destroy(pv_deck *deck) {
    pv_arena_release(&deck->arena);
}

bool pv_deck_allows_loops(const pv_deck *deck) {
    return deck->frames.carrier != NULL;
}

bool pv_deck_allow_loops(pv_deck *deck) {
    pv_frames *frames = &deck->frames;
    if (frames->carrier)
        return true;
    pv_carrier *carrier =
        pv_carrier_create(&deck->arena, &frames->timing.shape, &frames->timing.geometry);
    frames->carrier = deck->arena.failed ? NULL : carrier;
    deck->arena.failed = false; // all else in it is whole, and this may be tried again
    return pv_deck_allows_loops(deck);
}

void pv_deck_warm(const pv_deck *deck) {
    const size_t most_bytes = 16000000;
    if (deck->arena.bytes < most_bytes)
        pv_arena_touch(&deck->arena);
}

pv_tape *pv_deck_tape(pv_deck *deck) {
    return &deck->frames.tape;
}

int pv_deck_size(const pv_deck *deck) {
    return deck->frames.timing.shape.size;
}

size_t pv_deck_bytes(const pv_deck *deck) {
    return deck->arena.bytes;
}

int pv_deck_latency(const pv_deck *deck) {
    return deck->frames.timing.latency;
}

int pv_deck_notice(const pv_deck *deck) {
    return pv_timing_notice(&deck->frames.timing, deck->plain_ratio);
}

int pv_deck_lateness(const pv_deck *deck) {
    return deck->frames.timing.geometry.late;
}

int pv_deck_reach(const pv_deck *deck) {
    const pv_geometry *geometry = &deck->frames.timing.geometry;
    return pv_max(geometry->behind, geometry->ahead) + pv_deck_latency(deck);
}

void pv_deck_restart(pv_deck *deck) {
    deck->started = deck->coasts = false;
    deck->frames.next_attack = PV_NO_NEXT_ATTACK;
}

void pv_deck_change_range(pv_deck *deck, pv_bounds range) {
    pv_frames *frames = &deck->frames;
    if (deck->started && frames->next_step > 0) {
        const pv_float_mode host_mode = pv_flush_denormals();
        pv_frames_step_until(frames, frames->timing.geometry.steps);
        pv_float_mode_set(host_mode);
    }
    pv_tape_set_range(&frames->tape, range);
    frames->tape.edition++;
    frames->next_attack = PV_NO_NEXT_ATTACK;
}

// A vocoder's last frame fades out around its centre, where oscillators stop dead.
int pv_deck_in_hand(const pv_deck *deck) {
    const pv_frames *frames = &deck->frames;
    const pv_head_start *head = &deck->head_start;
    if (!deck->started || !head->samples[0])
        return -1;
    const double beyond =
        frames->lanes.mode->resynthesises ? -PV_STREAM_MARGIN : frames->stride.hop / 2.0;
    const double left = head->end ? head->end - PV_STREAM_MARGIN - frames->stream.read
                                  : pv_frames_distance(frames, true) + beyond;
    return (int)fmax(left / frames->stream.ratio, 0);
}

void pv_deck_coast(pv_deck *deck) {
    deck->coasts = true;
}

bool pv_deck_has_copied(const pv_deck *deck) {
    return deck->started && deck->frames.has_copied;
}

pv_attack_timing pv_deck_next_attack(const pv_deck *deck, const pv_playhead *playhead) {
    const pv_frames *frames = &deck->frames;
    return pv_next_attack_timing(&frames->next_attack, playhead, pv_frames_distance(frames, false),
                                 frames->stream.ratio);
}

static bool take_head_start(pv_deck *deck, const pv_cue *cue) {
    pv_frames *frames = &deck->frames;
    const pv_frame frame = pv_frames_place(frames, cue);
    frames->tape.stretched = !frame.settling;
    pv_zero(frames->tape.offsets, frames->tape.channels);
    if (pv_head_start_begin(&deck->head_start, &frames->lanes, frame, frames->stream.ratio))
        return true;
    pv_frames_prepare(frames, cue, 0); // the first frame will be another
    return false;
}

static void start(pv_deck *deck, const pv_cue *cue, double ratio) {
    deck->started = true;
    deck->head_start.end = 0;
    for (int i = 0; i < deck->psola_count; i++)
        pv_psola_restart(deck->psolas[i]);
    pv_frames_restart(&deck->frames, cue, ratio);
    if (!cue->is_hurried || !take_head_start(deck, cue))
        pv_frames_lead_in(&deck->frames);
}

static bool is_covered(const pv_deck *deck) {
    for (int i = 0; i < deck->psola_count; i++)
        if (!pv_psola_covers(deck->psolas[i]))
            return false;
    return deck->started && deck->psola_count;
}

void pv_deck_tick(pv_deck *deck, pv_cue *cue, float *const *outputs) {
    cue->is_covered = is_covered(deck);
    pv_deck_stream *stream = &deck->frames.stream;
    pv_head_start *head = &deck->head_start;
    const double ratio = pv_clamp(cue->pitch * deck->plain_ratio, SLOWEST_RATIO, PV_FASTEST_RATIO);
    if (!deck->started)
        start(deck, cue, ratio);
    const double last_ratio = stream->ratio;
    const double needed = PV_TICK * fmax(last_ratio, ratio) + PV_STREAM_MARGIN;
    stream->ratio = ratio;
    // A rise in pitch can use a head start up sooner than the coasting was to end.
    const bool works = !deck->coasts || stream->read + needed > head->end;
    if (head->end && works && pv_schedule_start(&deck->frames, head, cue, needed))
        pv_head_start_hand_over(head, stream->samples);
    if (!head->end && !deck->coasts)
        pv_schedule_work(&deck->frames, cue, needed);
    pv_deck_stream_read(stream, head->end ? head->samples : stream->samples, last_ratio, outputs);
    for (int i = 0; i < deck->psola_count; i++)
        pv_psola_tick(deck->psolas[i], &deck->frames.tape, cue, outputs);
}
