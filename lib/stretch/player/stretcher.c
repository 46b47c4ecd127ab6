// Making a stretcher, and changing its settings while it plays.
#include "stretch/player/engine.h"

#include "dsp/numbers.h"

#define FADE_SECONDS 0.009

static const char out_of_memory[] = "out of memory";

static bool needs_new_deck(const pv_stretch_settings *a, const pv_stretch_settings *b) {
    return a->rate != b->rate || pv_source_rate(a) != pv_source_rate(b) || a->mode != b->mode ||
           a->transients != b->transients || a->size != b->size || a->overlap != b->overlap ||
           a->seed != b->seed || a->delay_ms != b->delay_ms || a->linking != b->linking;
}

static double ring_length(const pv_stretch_settings *settings) {
    return settings->live ? ceil(settings->buffer_ms * settings->rate / 1000) : 0;
}

static void install_deck(pv_stretcher *stretcher, pv_deck *deck) {
    pv_playhead *playhead = &stretcher->playhead;
    if (stretcher->settings.live) { // stay as far behind now, whatever the new delay
        const int change =
            pv_deck_latency(deck) - (stretcher->deck ? pv_deck_latency(stretcher->deck) : 0);
        const bool held = stretcher->deck && pv_playhead_rate(playhead) == 0;
        playhead->newest -= change;
        if (!playhead->has_range)
            playhead->position = fmin(playhead->position - (held ? 0 : change), playhead->newest);
    }
    playhead->scrub_delay = stretcher->settings.live ? 0 : pv_deck_notice(deck);
    pv_deck_destroy(stretcher->deck);
    stretcher->deck = deck;
}

static void install_live(pv_stretcher *stretcher, pv_live *live) {
    pv_live_destroy(stretcher->live);
    stretcher->live = live;
    stretcher->source = pv_live_source(live);
    pv_engine_go_live(stretcher);
}

// Builds the parts that `settings` need, and only then lets go of the old ones.
static const char *rebuild(pv_stretcher *stretcher, const pv_stretch_settings *settings) {
    const bool new_deck = !stretcher->deck || needs_new_deck(settings, &stretcher->settings);
    const bool new_ring =
        settings->live &&
        (!stretcher->live || ring_length(settings) != ring_length(&stretcher->settings));
    if (!new_deck && !new_ring)
        return NULL;
    pv_deck *deck = new_deck ? pv_deck_create(settings) : stretcher->deck;
    if (!deck)
        return out_of_memory;
    pv_live *live = stretcher->live;
    if (new_ring) {
        live = pv_live_create(settings->channels, (int)ring_length(settings), live,
                              2 * pv_deck_reach(deck));
        if (!live) {
            pv_deck_destroy(new_deck ? deck : NULL);
            return out_of_memory;
        }
    }
    // The new ring takes over enough for a playhead at now to go straight on.
    const pv_playhead *playhead = &stretcher->playhead;
    if (stretcher->deck &&
        (new_deck || playhead->has_range || playhead->position < playhead->newest))
        pv_engine_let_go(stretcher);
    if (new_deck)
        install_deck(stretcher, deck);
    if (new_ring)
        install_live(stretcher, live);
    pv_deck_tape(deck)->source = stretcher->source;
    return NULL;
}

static const char *apply(pv_stretcher *stretcher, const pv_stretch_settings *settings) {
    const char *refusal = pv_stretch_conflict(settings);
    if (!refusal)
        refusal = rebuild(stretcher, settings);
    if (refusal)
        return refusal;
    pv_playhead *playhead = &stretcher->playhead;
    const bool is_new = playhead->source_per_ms == 0;
    if (is_new || settings->speed != stretcher->settings.speed)
        pv_ramp_to(&playhead->speed, settings->speed, 0);
    if (is_new || settings->transpose != stretcher->settings.transpose)
        pv_ramp_to(&stretcher->transpose, settings->transpose, 0);
    const double source_rate = pv_source_rate(settings);
    playhead->source_per_output = source_rate / settings->rate;
    playhead->source_per_ms = source_rate / 1000;
    playhead->frozen = settings->freeze;
    stretcher->usual_fade = (int)pv_clamp(PV_TICK * round(FADE_SECONDS * settings->rate / PV_TICK),
                                          2 * PV_TICK, PV_LONGEST_FADE);
    stretcher->settings = *settings;
    return NULL;
}

pv_stretcher *pv_stretcher_create(const pv_stretch_settings *settings, pv_source source) {
    pv_arena arena = {0};
    pv_stretcher *stretcher = PV_TAKE(&arena, pv_stretcher, 1);
    if (!stretcher)
        return NULL;
    *stretcher = (pv_stretcher){
        .arena = arena,
        .settings = *settings,
        .source = source,
        .playhead = {.direction = 1,
                     .map = settings->live ? NULL : &stretcher->map,
                     .newest = settings->live ? 0 : INFINITY,
                     .has_range = !settings->live && !settings->scrub,
                     .synced = settings->sync,
                     .scrubbed = settings->scrub},
        .transport = pv_runs_by_itself(settings) ? PV_PLAYING : PV_STOPPED,
        .at_new_start = settings->sync,
        .open_end = true,
        .heard_end = PV_FAR,
        .last_jump_tick = INT32_MIN,
        .pitch = 1,
    };
    for (int c = 0; c < settings->channels; c++) {
        stretcher->tick[c] = PV_TAKE(&stretcher->arena, float, PV_TICK);
        stretcher->tail[c] = PV_TAKE(&stretcher->arena, float, PV_LONGEST_FADE + 2 * PV_TICK);
    }
    if (settings->scrub && !settings->live)
        stretcher->trail = PV_TAKE(&stretcher->arena, pv_motion, PV_TRAIL_TICKS);
    if (!stretcher->arena.failed && !apply(stretcher, settings)) {
        stretcher->fade_in = stretcher->usual_fade;
        if (settings->live) // it is over before the first of the input is heard
            stretcher->fade_in = pv_min(stretcher->fade_in, pv_stretcher_latency(stretcher));
        if (!settings->rendering)
            pv_deck_warm(stretcher->deck);
        return stretcher;
    }
    pv_stretcher_destroy(stretcher);
    return NULL;
}

void pv_stretcher_destroy(pv_stretcher *stretcher) {
    if (!stretcher)
        return;
    pv_deck_destroy(stretcher->deck);
    pv_live_destroy(stretcher->live);
    pv_timemap_clear(&stretcher->map);
    pv_arena_release(&stretcher->arena);
}

const char *pv_stretcher_configure(pv_stretcher *stretcher, const pv_stretch_settings *settings) {
    const pv_stretch_settings *old = &stretcher->settings;
    if (settings->channels != old->channels || settings->live != old->live ||
        settings->scrub != old->scrub || settings->sync != old->sync)
        return "channels, live, scrub and sync are fixed at creation";
    const bool asks_anew = settings->delay_ms != old->delay_ms || settings->mode != old->mode ||
                           settings->overlap != old->overlap || settings->size != old->size;
    if (asks_anew && pv_stretch_delay_conflict(settings, &stretcher->refusal))
        return stretcher->refusal.text;
    const bool loop_changes = settings->loop != old->loop ||
                              settings->loop_range[0] != old->loop_range[0] ||
                              settings->loop_range[1] != old->loop_range[1];
    const bool duration_changes =
        settings->duration_ms != old->duration_ms ||
        (settings->duration_ms > 0 && pv_source_rate(settings) != pv_source_rate(old));
    const char *refusal = apply(stretcher, settings);
    if (!refusal && (loop_changes || duration_changes))
        pv_engine_update_range(stretcher);
    if (!refusal && duration_changes)
        pv_engine_fit_duration(stretcher, 0);
    return refusal;
}

void pv_stretcher_ramp_speed(pv_stretcher *stretcher, double speed, double ms) {
    stretcher->settings.speed = speed;
    stretcher->settings.duration_ms = 0;
    pv_ramp_to(&stretcher->playhead.speed, speed, ms * stretcher->settings.rate / 1000);
}

void pv_stretcher_ramp_transpose(pv_stretcher *stretcher, double semitones, double ms) {
    stretcher->settings.transpose = semitones;
    pv_ramp_to(&stretcher->transpose, semitones, ms * stretcher->settings.rate / 1000);
}

const char *pv_stretcher_ramp_duration(pv_stretcher *stretcher, double duration_ms, double ms) {
    pv_stretch_settings settings = stretcher->settings;
    settings.duration_ms = duration_ms;
    const char *refusal = pv_stretch_conflict(&settings);
    if (refusal)
        return refusal;
    pv_engine_update_range(stretcher);
    if (duration_ms > 0 && stretcher->transport != PV_STOPPED &&
        pv_engine_speed_for(stretcher, duration_ms) > PV_FASTEST_SPEED)
        return "that would take more than 100 times the source's speed";
    stretcher->settings = settings;
    pv_engine_fit_duration(stretcher, ms);
    return NULL;
}

pv_stretch_settings pv_stretcher_settings(const pv_stretcher *stretcher) {
    pv_stretch_settings settings = stretcher->settings;
    settings.speed = stretcher->playhead.speed.target;
    settings.transpose = stretcher->transpose.target;
    return settings;
}

const char *pv_stretcher_set_map(pv_stretcher *stretcher, const pv_map_point *points, int count) {
    if (count && pv_runs_by_itself(&stretcher->settings))
        return "a time map needs arrays that play by themselves, without -live, -scrub or -sync";
    return pv_timemap_set(&stretcher->map, points, count);
}

const pv_timemap *pv_stretcher_map(const pv_stretcher *stretcher) {
    return &stretcher->map;
}

int pv_stretcher_latency(const pv_stretcher *stretcher) {
    if (stretcher->live)
        return pv_deck_latency(stretcher->deck);
    return stretcher->settings.scrub ? pv_deck_notice(stretcher->deck) : 0;
}

int64_t pv_stretcher_lateness(const pv_stretcher *stretcher) {
    const double ratio =
        exp2(stretcher->settings.transpose / 12) * stretcher->playhead.source_per_output;
    return llround(pv_deck_lateness(stretcher->deck) / ratio);
}

int pv_stretcher_window(const pv_stretcher *stretcher) {
    return pv_deck_size(stretcher->deck);
}

size_t pv_stretcher_bytes(const pv_stretcher *stretcher) {
    return stretcher->arena.bytes + stretcher->map.arena.bytes + pv_deck_bytes(stretcher->deck);
}
