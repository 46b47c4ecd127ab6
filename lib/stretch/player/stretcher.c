// Making a stretcher, and changing its settings while it plays.
#include "stretch/player/engine.h"

static const char out_of_memory[] = "out of memory";

static bool needs_new_deck(const pv_stretch_settings *a, const pv_stretch_settings *b) {
    return a->rate != b->rate || pv_source_rate(a) != pv_source_rate(b) || a->mode != b->mode ||
           a->transients != b->transients || a->size != b->size || a->overlap != b->overlap ||
           a->seed != b->seed || a->delay_ms != b->delay_ms || a->linking != b->linking;
}

static bool may_loop(const pv_stretch_settings *settings) {
    return settings->loop || settings->sync || settings->loop_fade_ms > 0 ||
           settings->loop_range[0] != settings->loop_range[1];
}

static double ring_length(const pv_stretch_settings *settings) {
    return settings->live ? ceil(settings->buffer_ms * settings->rate / 1000) : 0;
}

static pv_source input_of(void *stretcher) {
    return pv_stretcher_input(stretcher);
}

static void install_input(pv_stretcher *stretcher, pv_live *input) {
    // It has taken over enough for a playhead at now to go straight on.
    const pv_playhead *playhead = &stretcher->playhead;
    if (stretcher->input && (playhead->has_range || playhead->position < playhead->newest))
        pv_fader_let_go(&stretcher->fader);
    pv_live_destroy(stretcher->input);
    stretcher->input = input;
    stretcher->relay = (pv_relay){input_of, stretcher};
    pv_deck_tape(&stretcher->deck)->source = pv_relay_source(&stretcher->relay);
    pv_range_clear(&stretcher->range);
}

static void install_deck(pv_stretcher *stretcher, const pv_deck *deck) {
    pv_fader_let_go(&stretcher->fader);
    pv_deck_destroy(&stretcher->deck);
    stretcher->deck = *deck;
    if (stretcher->drive->adapt)
        stretcher->drive->adapt(stretcher->drive_state);
}

// Builds the parts that `settings` need, and only then lets go of the old ones.
static const char *rebuild(pv_stretcher *stretcher, const pv_stretch_settings *settings,
                           bool is_new) {
    const bool new_deck = is_new || needs_new_deck(settings, &stretcher->settings);
    const bool new_input =
        settings->live && (is_new || ring_length(settings) != ring_length(&stretcher->settings));
    pv_deck deck;
    if (new_deck && !pv_deck_create(&deck, settings, pv_deck_tape(&stretcher->deck)->source))
        return out_of_memory;
    pv_deck *in_use = new_deck ? &deck : &stretcher->deck;
    const bool loops = may_loop(settings) || pv_deck_allows_loops(&stretcher->deck);
    const bool has_room = !loops || pv_deck_allow_loops(in_use);
    const int inherit = 2 * pv_deck_reach(in_use);
    pv_live *input = new_input && has_room
                         ? pv_live_create(settings->channels, (int)ring_length(settings),
                                          stretcher->input, inherit)
                         : NULL;
    if (!has_room || (new_input && !input)) {
        if (new_deck)
            pv_deck_destroy(&deck);
        return out_of_memory;
    }
    if (new_deck)
        install_deck(stretcher, &deck);
    if (new_input)
        install_input(stretcher, input);
    return NULL;
}

static const char *apply(pv_stretcher *stretcher, const pv_stretch_settings *settings,
                         bool is_new) {
    const char *refusal = pv_stretch_conflict(settings);
    if (!refusal)
        refusal = rebuild(stretcher, settings, is_new);
    if (refusal)
        return refusal;
    pv_playhead *playhead = &stretcher->playhead;
    if (is_new || settings->speed != stretcher->settings.speed)
        pv_ramp_to(&playhead->speed, settings->speed, 0);
    if (is_new || settings->transpose != stretcher->settings.transpose)
        pv_ramp_to(&stretcher->transposition.asked, settings->transpose, 0);
    const double source_rate = pv_source_rate(settings);
    playhead->source_per_output = source_rate / settings->rate;
    playhead->source_per_ms = source_rate / 1000;
    playhead->frozen = settings->freeze;
    stretcher->settings = *settings;
    return NULL;
}

static void create_parts(pv_stretcher *s) {
    s->playhead = (pv_playhead){.direction = 1, .map = &s->map, .newest = INFINITY};
    s->transposition.ratio = 1;
    s->drive = pv_drive_of(&s->settings);
    s->fader = pv_fader_create(&s->arena, &s->settings, &s->transposition, &s->playhead, &s->deck);
    s->transport = pv_transport_create(&s->fader, s->drive->runs_by_itself);
    s->range = pv_range_create(&s->transport, s->drive->rules);
    const pv_parts parts = {&s->settings,  &s->playhead, &s->deck,  &s->fader,
                            &s->transport, &s->range,    &s->input, &s->bad_signals};
    s->drive_state = s->drive->create(&s->arena, parts);
}

pv_stretcher *pv_stretcher_create(const pv_stretch_settings *settings, pv_source source) {
    pv_arena arena = {0};
    pv_stretcher *stretcher = PV_TAKE(&arena, pv_stretcher, 1);
    if (!stretcher)
        return NULL;
    stretcher->arena = arena;
    stretcher->settings = *settings;
    pv_deck_tape(&stretcher->deck)->source = source; // which each deck takes over from the last
    create_parts(stretcher);
    if (stretcher->arena.failed || apply(stretcher, settings, true)) {
        pv_stretcher_destroy(stretcher);
        return NULL;
    }
    if (!settings->rendering)
        pv_deck_warm(&stretcher->deck);
    return stretcher;
}

void pv_stretcher_destroy(pv_stretcher *stretcher) {
    if (!stretcher)
        return;
    pv_deck_destroy(&stretcher->deck);
    pv_live_destroy(stretcher->input);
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
                              settings->loop_fade_ms != old->loop_fade_ms ||
                              settings->loop_range[0] != old->loop_range[0] ||
                              settings->loop_range[1] != old->loop_range[1];
    const bool duration_changes =
        settings->duration_ms != old->duration_ms ||
        (settings->duration_ms > 0 && pv_source_rate(settings) != pv_source_rate(old));
    const char *refusal = apply(stretcher, settings, false);
    if (!refusal && (loop_changes || duration_changes))
        pv_range_update(&stretcher->range);
    if (!refusal && duration_changes)
        pv_range_fit_duration(&stretcher->range, 0);
    return refusal;
}

void pv_stretcher_ramp_speed(pv_stretcher *stretcher, double speed, double ms) {
    stretcher->settings.speed = speed;
    stretcher->settings.duration_ms = 0;
    pv_ramp_to(&stretcher->playhead.speed, speed, ms * stretcher->settings.rate / 1000);
}

void pv_stretcher_ramp_transpose(pv_stretcher *stretcher, double semitones, double ms) {
    stretcher->settings.transpose = semitones;
    pv_ramp_to(&stretcher->transposition.asked, semitones, ms * stretcher->settings.rate / 1000);
}

const char *pv_stretcher_ramp_duration(pv_stretcher *stretcher, double duration_ms, double ms) {
    pv_stretch_settings settings = stretcher->settings;
    settings.duration_ms = duration_ms;
    const char *refusal = pv_stretch_conflict(&settings);
    if (refusal)
        return refusal;
    pv_range_update(&stretcher->range);
    if (duration_ms > 0 && stretcher->transport.state != PV_STOPPED &&
        pv_range_speed_for(&stretcher->range, duration_ms) > PV_FASTEST_SPEED)
        return "that would take more than 100 times the source's speed";
    stretcher->settings = settings;
    pv_range_fit_duration(&stretcher->range, ms);
    return NULL;
}

pv_stretch_settings pv_stretcher_settings(const pv_stretcher *stretcher) {
    pv_stretch_settings settings = stretcher->settings;
    settings.speed = stretcher->playhead.speed.target;
    settings.transpose = stretcher->transposition.asked.target;
    return settings;
}

const char *pv_stretcher_set_map(pv_stretcher *stretcher, const pv_map_point *points, int count) {
    if (count && stretcher->drive->runs_by_itself)
        return "a time map needs arrays that play by themselves, without -live, -scrub or -sync";
    return pv_timemap_set(&stretcher->map, points, count);
}

const pv_timemap *pv_stretcher_map(const pv_stretcher *stretcher) {
    return &stretcher->map;
}

int pv_stretcher_latency(const pv_stretcher *stretcher) {
    return stretcher->input ? pv_deck_latency(&stretcher->deck)
                            : (int)stretcher->playhead.steering.delay;
}

int64_t pv_stretcher_lateness(const pv_stretcher *stretcher) {
    if (!pv_deck_lateness(&stretcher->deck))
        return 0;
    const double ratio =
        exp2(stretcher->settings.transpose / 12) * stretcher->playhead.source_per_output;
    return llround(pv_deck_lateness(&stretcher->deck) / ratio);
}

int pv_stretcher_window(const pv_stretcher *stretcher) {
    return pv_deck_size(&stretcher->deck);
}

size_t pv_stretcher_bytes(const pv_stretcher *stretcher) {
    return stretcher->arena.bytes + stretcher->map.arena.bytes + pv_deck_bytes(&stretcher->deck);
}
