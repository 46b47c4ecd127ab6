#include "stretch/player/fader.h"

#include "dsp/denormals.h"
#include "dsp/fade.h"
#include "dsp/vector.h"
#include "stretch/player/tape/probe.h"

#define FADE_SECONDS 0.009
#define FASTEST_SPARING_PACE 16.0 // bounds how much of the source a start looks through
enum { BRIEF_FADE = 3 }; // times shorter than the usual: the least that a steady tone needs
// A tail has room for a tick more than this, and then for a tick of scratch.
enum { LONGEST_FADE = 32 * PV_TICK };

pv_fader pv_fader_create(pv_arena *arena, const pv_stretch_settings *settings,
                         const pv_transposition *transposition, pv_playhead *playhead,
                         pv_deck *deck) {
    pv_fader fader = {
        .settings = settings, .transposition = transposition, .playhead = playhead, .deck = deck};
    fader.fade_in = pv_fader_usual(&fader);
    for (int c = 0; c < settings->channels; c++) {
        fader.tick[c] = PV_TAKE(arena, float, PV_TICK);
        fader.tail[c] = PV_TAKE(arena, float, LONGEST_FADE + 2 * PV_TICK);
    }
    return fader;
}

int pv_fader_usual(const pv_fader *fader) {
    const double ticks = round(FADE_SECONDS * fader->settings->rate / PV_TICK);
    return (int)pv_clamp(PV_TICK * ticks, 2 * PV_TICK, LONGEST_FADE);
}

// A tick of each channel, from `offset`.
static void fade_tick(const pv_fader *fader, float *const *samples, int offset, float from,
                      float to) {
    float gains[PV_TICK];
    for (int i = 0; i < PV_TICK; i++)
        gains[i] = pv_fade(from + (to - from) * (float)i / PV_TICK);
    for (int c = 0; c < fader->settings->channels; c++)
        pv_multiply(samples[c] + offset, samples[c] + offset, gains, PV_TICK);
}

static void play_deck(pv_fader *fader, const pv_playhead *playhead, float *const *out) {
    const pv_source *source = &pv_deck_tape(fader->deck)->source;
    pv_cue cue = {
        .playhead = playhead,
        .tone = &fader->settings->tone,
        .pitch = fader->transposition->ratio,
        .written = pv_playhead_trails_input(playhead) ? source->length(source->owner) : INT64_MAX,
        .is_hurried = fader->at_new_start && !playhead->steering.is_on,
    };
    pv_deck_tick(fader->deck, &cue, out);
    if (fader->faded_in < fader->fade_in) {
        const float length = (float)fader->fade_in, done = (float)fader->faded_in;
        fade_tick(fader, out, 0, done / length, (done + PV_TICK) / length);
        fader->faded_in += PV_TICK;
    }
}

static void add_tail(pv_fader *fader, float *const *out) {
    const int count = pv_min(fader->tail_end - fader->tail_at, PV_TICK);
    for (int c = 0; count && c < fader->settings->channels; c++)
        pv_add_scaled(out[c], fader->tail[c] + fader->tail_at, 1, count);
    fader->tail_at += count;
}

// Source samples an output sample, where nothing is stretched.
static double unstretched_rate(const pv_fader *fader) {
    return fader->transposition->ratio * fader->playhead->source_per_output;
}

// Ends the fade in before the first attack can sound: that is at speed 1, unless playing is faster.
static void spare_attack(pv_fader *fader) {
    const pv_playhead *playhead = fader->playhead;
    const double rate = pv_playhead_rate(playhead),
                 pace = fmax(fabs(rate), unstretched_rate(fader));
    const int reach = (int)ceil(fader->fade_in * fmin(pace, FASTEST_SPARING_PACE));
    pv_tape *tape = pv_deck_tape(fader->deck);
    tape->reversed = rate < 0;
    const int64_t at = llround(rate < 0 ? -playhead->position : playhead->position);
    const int length =
        pv_probe_fade(tape, at, reach, reach / BRIEF_FADE, pv_source_rate(fader->settings));
    if (length < reach)
        fader->fade_in = (int)(length / pace);
}

static void advance(pv_fader *fader, bool moves) {
    pv_playhead *playhead = fader->playhead;
    const double from = playhead->position;
    const bool frozen = playhead->frozen;
    playhead->frozen = frozen || !moves;
    pv_playhead_advance(playhead, PV_TICK);
    playhead->frozen = frozen;
    fader->tick_rate = (playhead->position - from) / PV_TICK;
}

void pv_fader_make_tick(pv_fader *fader, bool sounds, bool moves) {
    fader->sounding = sounds;
    if (sounds) {
        if (fader->at_new_start && fader->faded_in < fader->fade_in)
            spare_attack(fader);
        play_deck(fader, fader->playhead, fader->tick);
        fader->at_new_start = false;
    } else {
        for (int c = 0; c < fader->settings->channels; c++)
            pv_zero(fader->tick[c], PV_TICK);
    }
    add_tail(fader, fader->tick);
    advance(fader, moves);
}

void pv_fader_hand_out(pv_fader *fader, float *const *outputs, int at, int count) {
    for (int c = 0; c < fader->settings->channels; c++)
        pv_copy(outputs[c] + at, fader->tick[c] + fader->tick_at, count);
    fader->tick_at = (fader->tick_at + count) % PV_TICK;
}

// From `first` on. It takes in what is left of the old tail, which it overwrites from behind.
static void make_tail(pv_fader *fader, int first, int end) {
    pv_playhead playhead = *fader->playhead;
    float *scratch[PV_MOST_CHANNELS];
    for (int c = 0; c < fader->settings->channels; c++)
        scratch[c] = fader->tail[c] + LONGEST_FADE + PV_TICK;
    for (int at = first; at < end; at += PV_TICK) {
        play_deck(fader, &playhead, scratch);
        add_tail(fader, scratch);
        pv_playhead_advance(&playhead, PV_TICK);
        for (int c = 0; c < fader->settings->channels; c++)
            pv_copy(fader->tail[c] + at, scratch[c], PV_TICK);
    }
}

// Ends the tick here. The rest of it goes to the front of the tail.
static void take_back(pv_fader *fader, int unheard) {
    for (int c = 0; c < fader->settings->channels; c++)
        pv_copy(fader->tail[c], fader->tick[c] + fader->tick_at, unheard);
    fader->playhead->position = pv_fader_now(fader);
    fader->playhead->newest -= unheard;
    fader->tick_at = 0;
}

void pv_fader_fade_out(pv_fader *fader, int fade, bool at_once) {
    const pv_float_mode host_mode = pv_flush_denormals();
    const int unheard = at_once ? pv_fader_unheard(fader) : 0;
    const int left = fader->tail_end - fader->tail_at;
    if (fader->sounding)
        make_tail(fader, unheard, fade);
    for (int c = 0; !fader->sounding && c < fader->settings->channels; c++)
        pv_copy(fader->tail[c] + unheard, fader->tail[c] + fader->tail_at, left);
    if (unheard)
        take_back(fader, unheard);
    fader->tail_at = 0;
    fader->tail_end = fader->sounding ? fade : unheard + left;
    if (fader->sounding) {
        for (int at = 0; at < fade; at += PV_TICK)
            fade_tick(fader, fader->tail, at, 1 - (float)at / (float)fade,
                      1 - (float)(at + PV_TICK) / (float)fade);
        pv_fader_fade_in_anew(fader);
        fader->sounding = false;
    }
    pv_deck_restart(fader->deck);
    pv_float_mode_set(host_mode);
}

void pv_fader_fade_out_cheaply(pv_fader *fader, bool at_once) {
    const int in_hand = pv_deck_in_hand(fader->deck), usual = pv_fader_usual(fader);
    const int brief = usual / BRIEF_FADE;
    if (in_hand < 0) {
        pv_fader_fade_out(fader, usual, at_once);
        return;
    }
    if (in_hand >= brief)
        pv_deck_coast(fader->deck);
    pv_fader_fade_out(fader, (int)pv_clamp(in_hand, brief, usual), at_once);
    fader->fade_in = fader->tail_end;
}

void pv_fader_let_go(pv_fader *fader) {
    pv_fader_fade_out(fader, pv_fader_usual(fader), false);
}

void pv_fader_set_fade_in(pv_fader *fader, int samples) {
    fader->fade_in = samples;
}

void pv_fader_fade_in_anew(pv_fader *fader) {
    fader->fade_in = pv_fader_usual(fader);
    fader->faded_in = 0;
}

void pv_fader_set_new_start(pv_fader *fader, bool is_new_start) {
    fader->at_new_start = is_new_start;
}

bool pv_fader_is_in_use(const pv_fader *fader) {
    return fader->sounding || (fader->faded_in == 0 && fader->fade_in > 0);
}

bool pv_fader_is_copying(const pv_fader *fader) {
    const double rate = pv_playhead_rate(fader->playhead);
    return fader->faded_in >= fader->fade_in && fader->tail_at >= fader->tail_end &&
           pv_deck_has_copied(fader->deck) && rate > 0 && rate == unstretched_rate(fader);
}
