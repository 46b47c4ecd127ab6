#include "stretch/player/engine.h"

#include "dsp/denormals.h"
#include "dsp/fade.h"
#include "dsp/vector.h"
#include "stretch/player/entry.h"

#define PITCH_SMOOTHING 0.4       // of the way a tick: a step takes some 5 ms, and has no corner
#define PITCH_ARRIVED 1e-3        // semitones
#define FASTEST_SPARING_PACE 16.0 // bounds how much of the source a start looks through
enum {
    BRIEF_FADE = 3,           // times shorter than the usual: the least that a steady tone needs
    ENDING_TICKS = 2,         // the fade past the range's end, on what the tape predicts there
    LENGTH_CHECK_TICKS = 16,  // asking an array for its length is not free
    MARGIN_CHECK_TICKS = 256, // and predicting past its edges even less so
};

static pv_range range_of(const pv_stretcher *stretcher, int64_t length) {
    const pv_playhead *playhead = &stretcher->playhead;
    if (playhead->scrubbed)
        return (pv_range){0};
    const int64_t end = stretcher->heard_end == PV_FAR ? length : stretcher->heard_end;
    const int64_t start = playhead->looping ? (int64_t)playhead->start : stretcher->heard_start;
    return (pv_range){.start = start,
                      .end = playhead->looping ? (int64_t)playhead->end : end,
                      .bounded = true,
                      .looping = playhead->looping,
                      .source_length = length};
}

void pv_engine_update_range(pv_stretcher *stretcher) {
    pv_playhead *playhead = &stretcher->playhead;
    if (stretcher->live)
        return;
    const double length = (double)stretcher->source.length(stretcher->source.owner);
    // A source that has vanished may be back soon, so it plays on as silence.
    const double end = stretcher->open_end && length > 0 ? length : playhead->end;
    const bool looping = stretcher->settings.loop && !playhead->scrubbed && end > playhead->start;
    if (end != playhead->end || looping != playhead->looping) {
        playhead->position = pv_playhead_folded(playhead);
        playhead->end = end;
        playhead->looping = looping;
    }
    if (stretcher->open_end && pv_playhead_rate(playhead) > 0)
        stretcher->heard_end = PV_FAR;
    const pv_range range = range_of(stretcher, (int64_t)length),
                   old = pv_deck_tape(stretcher->deck)->range;
    if (range.start != old.start || range.end != old.end || range.looping != old.looping)
        pv_deck_change_range(stretcher->deck, range);
    else if (!stretcher->sounding || stretcher->ticks % MARGIN_CHECK_TICKS == 0)
        pv_tape_set_range(pv_deck_tape(stretcher->deck), range);
}

static void fade_tick(pv_stretcher *stretcher, float *const *samples, float from, float to) {
    float gains[PV_TICK];
    for (int i = 0; i < PV_TICK; i++)
        gains[i] = pv_fade(from + (to - from) * (float)i / PV_TICK);
    for (int c = 0; c < stretcher->settings.channels; c++)
        pv_multiply(samples[c], samples[c], gains, PV_TICK);
}

// One tick of the deck at `playhead`, with any crossfade that is under way.
static void sound_tick(pv_stretcher *stretcher, const pv_playhead *playhead, float *const *out) {
    const int channels = stretcher->settings.channels;
    if (playhead) {
        const pv_cue cue = {playhead, &stretcher->settings.tone, stretcher->pitch,
                            stretcher->live ? stretcher->source.length(stretcher->source.owner)
                                            : INT64_MAX};
        pv_deck_tick(stretcher->deck, &cue, out);
        if (stretcher->faded_in < stretcher->fade_in) {
            const float length = (float)stretcher->fade_in, done = (float)stretcher->faded_in;
            fade_tick(stretcher, out, done / length, (done + PV_TICK) / length);
            stretcher->faded_in += PV_TICK;
        }
    } else {
        for (int c = 0; c < channels; c++)
            pv_zero(out[c], PV_TICK);
    }
    if (stretcher->tail_at < stretcher->tail_ticks) {
        for (int c = 0; c < channels; c++)
            pv_add_scaled(out[c], stretcher->tail[c] + stretcher->tail_at * PV_TICK, 1, PV_TICK);
        stretcher->tail_at++;
    }
}

static void let_go(pv_stretcher *stretcher, int ticks) {
    if (stretcher->sounding) {
        const pv_float_mode host_mode = pv_flush_denormals();
        pv_playhead playhead = stretcher->playhead;
        float *scratch[PV_MOST_CHANNELS];
        for (int c = 0; c < stretcher->settings.channels; c++)
            scratch[c] = stretcher->tail[c] + PV_LONGEST_FADE_TICKS * PV_TICK;
        // The new tail takes in what is left of the old one, which it overwrites from behind.
        for (int t = 0; t < ticks; t++) {
            sound_tick(stretcher, &playhead, scratch);
            pv_playhead_advance(&playhead, PV_TICK);
            fade_tick(stretcher, scratch, 1 - (float)t / (float)ticks,
                      1 - (float)(t + 1) / (float)ticks);
            for (int c = 0; c < stretcher->settings.channels; c++)
                pv_copy(stretcher->tail[c] + t * PV_TICK, scratch[c], PV_TICK);
        }
        stretcher->tail_at = 0;
        stretcher->tail_ticks = ticks;
        stretcher->fade_in = stretcher->fade_ticks * PV_TICK;
        stretcher->faded_in = 0;
        stretcher->sounding = false;
        pv_float_mode_set(host_mode);
    }
    pv_deck_restart(stretcher->deck);
}

void pv_engine_let_go(pv_stretcher *stretcher) {
    let_go(stretcher, stretcher->fade_ticks);
}

void pv_engine_start_anew(pv_stretcher *stretcher) {
    pv_engine_let_go(stretcher);
    stretcher->at_new_start = !stretcher->live && !stretcher->settings.scrub;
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

static void follow_transposition(pv_stretcher *stretcher) {
    const double gap = stretcher->transpose.value - stretcher->semitones;
    if (gap != 0) {
        stretcher->semitones = stretcher->sounding && fabs(gap) > PITCH_ARRIVED
                                   ? stretcher->semitones + PITCH_SMOOTHING * gap
                                   : stretcher->transpose.value;
        stretcher->pitch = exp2(stretcher->semitones / 12);
    }
    pv_ramp_advance(&stretcher->transpose, PV_TICK);
}

static double buffer_samples(const pv_stretcher *stretcher) {
    return stretcher->settings.buffer_ms * stretcher->playhead.source_per_ms;
}

static void follow_scrub(pv_stretcher *stretcher, float ms) {
    pv_playhead *playhead = &stretcher->playhead;
    const double latest_ms = 1e9;
    if (!isfinite(ms))
        return;
    double position = pv_clamp(ms, -latest_ms, latest_ms) * playhead->source_per_ms;
    if (stretcher->live)
        position = playhead->newest - pv_clamp(position, 0, buffer_samples(stretcher));
    if (!stretcher->sounding)
        playhead->position = position;
    pv_playhead_scrub(playhead, position, PV_TICK);
}

// The ring is about to overtake the playhead: a held sound is saved, a moving one goes to now.
static void escape_overrun(pv_stretcher *stretcher) {
    pv_playhead *playhead = &stretcher->playhead;
    if (playhead->newest - playhead->position <= buffer_samples(stretcher) + PV_TICK)
        return;
    if (stretcher->transport == PV_PLAYING && pv_playhead_rate(playhead) == 0 &&
        playhead->speed.left <= 0) {
        pv_live_keep(stretcher->live, llround(playhead->position), pv_deck_reach(stretcher->deck));
        return;
    }
    pv_engine_let_go(stretcher);
    playhead->position = playhead->newest;
}

static bool has_ended(pv_stretcher *stretcher) {
    const bool outside = pv_playhead_has_left_range(&stretcher->playhead);
    stretcher->overtime = outside ? stretcher->overtime + PV_TICK : 0;
    return outside && stretcher->overtime > pv_stretcher_lateness(stretcher);
}

static void make_tick(pv_stretcher *stretcher, const float *scrub) {
    pv_playhead *playhead = &stretcher->playhead;
    const bool playing = stretcher->transport == PV_PLAYING;
    follow_transposition(stretcher);
    if (scrub)
        follow_scrub(stretcher, *scrub);
    if (stretcher->live)
        escape_overrun(stretcher);
    else if (playing && (!stretcher->sounding || stretcher->ticks % LENGTH_CHECK_TICKS == 0))
        pv_engine_update_range(stretcher);
    if (playing && has_ended(stretcher)) {
        let_go(stretcher, ENDING_TICKS);
        stretcher->transport = PV_STOPPED;
        stretcher->done = true;
    }
    stretcher->sounding = stretcher->transport == PV_PLAYING;
    if (stretcher->sounding && stretcher->at_new_start && stretcher->faded_in < stretcher->fade_in)
        spare_attack(stretcher);
    stretcher->at_new_start &= !stretcher->sounding;
    sound_tick(stretcher, stretcher->sounding ? playhead : NULL, stretcher->tick);

    playhead->frozen = stretcher->settings.freeze || !stretcher->sounding;
    pv_playhead_advance(playhead, PV_TICK);
    playhead->frozen = stretcher->settings.freeze;
    stretcher->ticks++;
}

void pv_stretcher_process(pv_stretcher *stretcher, const float *const *inputs, const float *scrub,
                          float *const *outputs, int count) {
    const pv_float_mode host_mode = pv_flush_denormals();
    for (int done = 0; done < count;) {
        if (stretcher->tick_at == 0)
            make_tick(stretcher, stretcher->settings.scrub ? scrub + done : NULL);
        const int run = pv_min(count - done, PV_TICK - stretcher->tick_at);
        if (stretcher->live)
            pv_live_write(stretcher->live, inputs, done, run);
        for (int c = 0; c < stretcher->settings.channels; c++)
            pv_copy(outputs[c] + done, stretcher->tick[c] + stretcher->tick_at, run);
        stretcher->tick_at = (stretcher->tick_at + run) % PV_TICK;
        done += run;
    }
    pv_float_mode_set(host_mode);
}
