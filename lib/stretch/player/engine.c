#include "stretch/player/engine.h"

#include "dsp/denormals.h"
#include "dsp/fade.h"
#include "dsp/vector.h"

#define PITCH_SMOOTHING 0.4 // of the way a tick: a step takes some 5 ms, and has no corner
#define PITCH_ARRIVED 1e-3  // semitones
enum {
    ENDING_TICKS = 2,        // the fade past the range's end; more would let in the next note
    LENGTH_CHECK_TICKS = 16, // asking an array for its length is not free
    SEAM_CHECK_TICKS = 256,  // and predicting a loop's lead-in even less so
};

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
    pv_tape *tape = pv_deck_tape(stretcher->deck);
    const int64_t start = (int64_t)playhead->start, lap = looping ? (int64_t)end - start : 0;
    if (start != tape->loop_start || lap != tape->loop_length || !stretcher->sounding ||
        stretcher->ticks % SEAM_CHECK_TICKS == 0)
        pv_tape_set_loop(tape, start, lap);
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
        if (stretcher->faded_in < stretcher->fade_ticks) {
            const float ticks = (float)stretcher->fade_ticks, done = (float)stretcher->faded_in++;
            fade_tick(stretcher, out, done / ticks, (done + 1) / ticks);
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
        stretcher->faded_in = 0;
        stretcher->sounding = false;
        pv_float_mode_set(host_mode);
    }
    pv_deck_restart(stretcher->deck);
}

void pv_engine_let_go(pv_stretcher *stretcher) {
    let_go(stretcher, stretcher->fade_ticks);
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
