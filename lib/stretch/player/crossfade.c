// The deck's sound, faded in, over the tail of what went before.
#include "stretch/player/engine.h"

#include "dsp/denormals.h"
#include "dsp/fade.h"
#include "dsp/vector.h"
#include "stretch/player/entry.h"

#define FASTEST_SPARING_PACE 16.0 // bounds how much of the source a start looks through
enum { BRIEF_FADE = 3 }; // times shorter than the usual: the least that a steady tone needs

// A tick of each channel, from `offset`.
static void fade_tick(const pv_stretcher *stretcher, float *const *samples, int offset, float from,
                      float to) {
    float gains[PV_TICK];
    for (int i = 0; i < PV_TICK; i++)
        gains[i] = pv_fade(from + (to - from) * (float)i / PV_TICK);
    for (int c = 0; c < stretcher->settings.channels; c++)
        pv_multiply(samples[c] + offset, samples[c] + offset, gains, PV_TICK);
}

static void play_deck(pv_stretcher *stretcher, const pv_playhead *playhead, float *const *out) {
    const bool is_incomplete = stretcher->live && !playhead->has_range;
    const pv_cue cue = {playhead, &stretcher->settings.tone, stretcher->pitch,
                        is_incomplete ? stretcher->source.length(stretcher->source.owner)
                                      : INT64_MAX,
                        stretcher->at_new_start && !playhead->synced};
    pv_deck_tick(stretcher->deck, &cue, out);
    if (stretcher->faded_in < stretcher->fade_in) {
        const float length = (float)stretcher->fade_in, done = (float)stretcher->faded_in;
        fade_tick(stretcher, out, 0, done / length, (done + PV_TICK) / length);
        stretcher->faded_in += PV_TICK;
    }
}

static void add_tail(pv_stretcher *stretcher, float *const *out) {
    const int count = pv_min(stretcher->tail_end - stretcher->tail_at, PV_TICK);
    for (int c = 0; count && c < stretcher->settings.channels; c++)
        pv_add_scaled(out[c], stretcher->tail[c] + stretcher->tail_at, 1, count);
    stretcher->tail_at += count;
}

// Ends the fade in before the first attack can sound: that is at speed 1, unless playing is faster.
static void spare_attack(pv_stretcher *stretcher) {
    const pv_playhead *playhead = &stretcher->playhead;
    const double rate = pv_playhead_rate(playhead),
                 source_rate = pv_source_rate(&stretcher->settings);
    const double pace = fmax(fabs(rate), stretcher->pitch * playhead->source_per_output);
    const int reach = (int)ceil(stretcher->fade_in * fmin(pace, FASTEST_SPARING_PACE));
    pv_tape *tape = pv_deck_tape(stretcher->deck);
    tape->reversed = rate < 0;
    const int64_t at = llround(rate < 0 ? -playhead->position : playhead->position);
    const int length = pv_entry_fade(tape, at, reach, reach / BRIEF_FADE, source_rate);
    if (length < reach)
        stretcher->fade_in = (int)(length / pace);
}

void pv_engine_sound(pv_stretcher *stretcher) {
    if (stretcher->sounding) {
        if (stretcher->at_new_start && stretcher->faded_in < stretcher->fade_in)
            spare_attack(stretcher);
        play_deck(stretcher, &stretcher->playhead, stretcher->tick);
        stretcher->at_new_start = false;
    } else {
        for (int c = 0; c < stretcher->settings.channels; c++)
            pv_zero(stretcher->tick[c], PV_TICK);
    }
    add_tail(stretcher, stretcher->tick);
}

// From `first` on. It takes in what is left of the old tail, which it overwrites from behind.
static void make_tail(pv_stretcher *stretcher, int first, int end) {
    pv_playhead playhead = stretcher->playhead;
    float *scratch[PV_MOST_CHANNELS];
    for (int c = 0; c < stretcher->settings.channels; c++)
        scratch[c] = stretcher->tail[c] + PV_LONGEST_FADE + PV_TICK;
    for (int at = first; at < end; at += PV_TICK) {
        play_deck(stretcher, &playhead, scratch);
        add_tail(stretcher, scratch);
        pv_playhead_advance(&playhead, PV_TICK);
        for (int c = 0; c < stretcher->settings.channels; c++)
            pv_copy(stretcher->tail[c] + at, scratch[c], PV_TICK);
    }
}

// Ends the tick here. The rest of it goes to the front of the tail.
static void take_back(pv_stretcher *stretcher, int unheard) {
    for (int c = 0; c < stretcher->settings.channels; c++)
        pv_copy(stretcher->tail[c], stretcher->tick[c] + stretcher->tick_at, unheard);
    stretcher->playhead.position = pv_engine_now(stretcher);
    stretcher->playhead.newest -= unheard;
    stretcher->tick_at = 0;
}

void pv_engine_fade_out(pv_stretcher *stretcher, int fade, bool at_once) {
    const pv_float_mode host_mode = pv_flush_denormals();
    const int unheard = at_once ? pv_engine_unheard(stretcher) : 0;
    const int left = stretcher->tail_end - stretcher->tail_at;
    if (stretcher->sounding)
        make_tail(stretcher, unheard, fade);
    for (int c = 0; !stretcher->sounding && c < stretcher->settings.channels; c++)
        pv_copy(stretcher->tail[c] + unheard, stretcher->tail[c] + stretcher->tail_at, left);
    if (unheard)
        take_back(stretcher, unheard);
    stretcher->tail_at = 0;
    stretcher->tail_end = stretcher->sounding ? fade : unheard + left;
    if (stretcher->sounding) {
        for (int at = 0; at < fade; at += PV_TICK)
            fade_tick(stretcher, stretcher->tail, at, 1 - (float)at / (float)fade,
                      1 - (float)(at + PV_TICK) / (float)fade);
        stretcher->fade_in = stretcher->usual_fade;
        stretcher->faded_in = 0;
        stretcher->sounding = false;
    }
    pv_deck_restart(stretcher->deck);
    pv_float_mode_set(host_mode);
}

void pv_engine_fade_out_cheaply(pv_stretcher *stretcher, bool at_once) {
    const int in_hand = pv_deck_in_hand(stretcher->deck);
    if (in_hand < stretcher->usual_fade / BRIEF_FADE) {
        pv_engine_fade_out(stretcher, stretcher->usual_fade, at_once);
        return;
    }
    pv_deck_coast(stretcher->deck);
    pv_engine_fade_out(stretcher, pv_min(in_hand, stretcher->usual_fade), at_once);
    stretcher->fade_in = stretcher->tail_end;
}

void pv_engine_let_go(pv_stretcher *stretcher) {
    pv_engine_fade_out(stretcher, stretcher->usual_fade, false);
}
