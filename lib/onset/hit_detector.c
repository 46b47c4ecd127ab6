#include "onset/hit_detector.h"

#include "dsp/vector.h"
#include "onset/hearing.h"
#include "onset/meter.h"
#include "onset/method.h"

#define LEAST_LATENCY_MS 40.0 // how long a quiet attack has to grow loud enough
#define SOONEST_MS 2.5        // of a hit, to measure it
#define PEAK_MS 12.0          // a hit's bands are their greatest over this long, if there is time
#define BLOCK_MS 1.5          // taken off a wait, since messages leave between blocks
#define TAKE_OVER_MS 90.0
#define EARLY_EXPONENT 1.9f // fitted to bonk~'s velocities on single drum strokes
#define LEAST_FILLED 0.1f
#define FORERUNNER 0.3f // of the usual velocity: 21 dB softer
#define FORERUNNER_MS 8.0
#define FAINT_VELOCITY 3.0f        // of a hit that stands clear of PV_USUAL_SILENCE
#define LOUD_VELOCITY 5.0          // a higher minvel leaves the detector as it is
#define FIRST_USUAL_VELOCITY 60.0f // a firm hit
#define USUAL_VELOCITY_KEPT 0.8f   // at each softer hit

enum { MOST_CLICKS = 64, MOST_ONSETS_A_PIECE = 4 };

// The attack that is being measured.
typedef struct {
    pv_onset onset;
    int64_t next_look, due;
    bool open, announced;
} attack;

struct pv_hit_detector {
    pv_detector *detector;
    pv_meter meter;
    double rate;
    bool follows_growth; // measures as bonk~ does, from the detector's own frames
    int latency, soonest, peak_span;
    attack attack;
    pv_sound sound, polled;
    int64_t last_position, last_hit_time;
    float last_velocity; // 0 before the first hit
    float usual_velocity;
    pv_event events[PV_MOST_EVENTS];
    int first_event, event_count;
    int64_t clicks[MOST_CLICKS];
    int first_click, click_count;
};

static void forget_attacks(pv_hit_detector *s) {
    s->attack.open = false;
    s->event_count = s->click_count = 0;
    s->last_position = PV_LONG_AGO;
    s->last_velocity = 0;
    s->usual_velocity = FIRST_USUAL_VELOCITY;
}

pv_hit_detector *pv_hit_detector_create(pv_arena *arena, const pv_detector_setup *setup) {
    pv_hit_detector *s = PV_TAKE(arena, pv_hit_detector, 1);
    if (!s || !(s->detector = pv_detector_create_from(arena, setup)))
        return NULL;
    s->rate = setup->rate;
    s->follows_growth = setup->method == PV_ONSET_BONK;
    s->latency = pv_max(pv_detector_lag(s->detector), pv_samples_in_ms(LEAST_LATENCY_MS, s->rate));
    s->soonest = pv_samples_in_ms(SOONEST_MS, s->rate);
    s->peak_span = pv_samples_in_ms(PEAK_MS, s->rate);
    const int memory = s->latency + pv_samples_in_ms(PV_LONGEST_WAIT_MS, s->rate);
    s->meter = pv_meter_create(arena, setup, memory + PV_HIT_PIECE);
    pv_detector_record(s->detector, s->meter.sound);
    s->sound = pv_meter_sound_create(arena, &s->meter);
    forget_attacks(s);
    s->polled = pv_meter_sound_create(arena, &s->meter);
    for (int i = 0; i < PV_MOST_EVENTS; i++)
        s->events[i].sound = pv_meter_sound_create(arena, &s->meter);
    return arena->failed ? NULL : s;
}

void pv_hit_detector_clear(pv_hit_detector *s) {
    pv_detector_clear(s->detector);
    for (int channel = 0; channel < s->meter.channels; channel++)
        pv_ring_clear(s->meter.sound + channel);
    forget_attacks(s);
}

int64_t pv_hit_detector_time(const pv_hit_detector *s) {
    return s->meter.sound[0].written;
}

int pv_hit_detector_latency(const pv_hit_detector *s) {
    return s->latency;
}

const pv_filterbank *pv_hit_detector_bank(const pv_hit_detector *s) {
    return &s->meter.bank;
}

static void queue(pv_hit_detector *s, pv_event_kind kind) {
    if (s->event_count == PV_MOST_EVENTS)
        return;
    pv_event *event = s->events + (s->first_event + s->event_count++) % PV_MOST_EVENTS;
    event->kind = kind;
    event->onset = s->attack.onset;
    pv_meter_copy(&s->meter, &event->sound, &s->sound);
}

bool pv_hit_detector_has_events(const pv_hit_detector *s) {
    return s->event_count > 0;
}

bool pv_hit_detector_next_event(pv_hit_detector *s, pv_event *event) {
    if (!s->event_count)
        return false;
    *event = s->events[s->first_event];
    s->first_event = (s->first_event + 1) % PV_MOST_EVENTS;
    s->event_count--;
    return true;
}

// As in bonk~, the first frame ends when the window is full.
int64_t pv_hit_detector_frame_end(const pv_hit_detector *s) {
    const int64_t time = pv_hit_detector_time(s), since_first = time - s->meter.bank.points;
    return since_first < 0 ? 0 : time - since_first % s->meter.bank.hop;
}

pv_sound pv_hit_detector_poll(pv_hit_detector *s) {
    pv_meter_silence(&s->meter, &s->polled);
    pv_meter_raise(&s->meter, pv_hit_detector_frame_end(s), 1, &s->polled);
    return s->polled;
}

static bool loud_enough(const pv_hit_detector *s, const pv_hit_options *options, int64_t now) {
    const double hops = (double)(now - s->last_hit_time) / s->meter.bank.hop;
    const double bounce =
        s->last_velocity > 0 ? s->last_velocity * pow(options->bounce_decay, hops) : 0;
    return s->sound.velocity >= fmax(options->least_velocity, bounce);
}

static void announce(pv_hit_detector *s, int64_t now) {
    // With a long hop, bonk~'s method may find a hit loud enough only after its click was due.
    const int64_t due = s->attack.onset.position + s->latency;
    s->attack.announced = true;
    s->last_position = s->attack.onset.position;
    queue(s, PV_EVENT_ONSET);
    if (s->click_count < MOST_CLICKS)
        s->clicks[(s->first_click + s->click_count++) % MOST_CLICKS] = due < now ? now : due;
}

static void close_attack(pv_hit_detector *s, const pv_hit_options *options, int64_t now) {
    attack *a = &s->attack;
    a->open = false;
    if (a->announced) {
        if (options->colours)
            pv_meter_colour(&s->meter, a->onset.position, now < a->due ? now : a->due, &s->sound);
        s->last_hit_time = now;
        s->last_velocity = s->sound.velocity;
        s->usual_velocity = pv_maxf(s->sound.velocity, USUAL_VELOCITY_KEPT * s->usual_velocity);
    }
    queue(s, a->announced ? PV_EVENT_HIT : PV_EVENT_TOO_QUIET);
}

// A window that the hit only partly fills reads low; this makes up for that.
static float early_gain(const pv_hit_detector *s, int64_t now) {
    const float filled = (float)(now - s->attack.onset.position) / (float)s->meter.bank.points;
    const bool last_look = now == s->attack.due && !s->follows_growth;
    return last_look ? powf(pv_clampf(filled, LEAST_FILLED, 1), -EARLY_EXPONENT) : 1;
}

// When the hit's bands stop being raised.
static int64_t peak_time(const pv_hit_detector *s) {
    return s->follows_growth ? pv_detector_peak_time(s->detector)
                             : s->attack.onset.position + s->peak_span;
}

// A sound far softer than recent hits may be only the stick touching the skin, so it gets longer.
static bool is_heard_out(const pv_hit_detector *s, int64_t now) {
    if (now < s->attack.due)
        return false;
    if (s->follows_growth)
        return now >= peak_time(s);
    return s->sound.velocity >= FORERUNNER * s->usual_velocity ||
           now - s->attack.onset.position >= pv_samples_in_ms(FORERUNNER_MS, s->rate);
}

static bool stays_quiet(const pv_hit_detector *s, int64_t now) {
    return s->follows_growth ? now >= pv_detector_end_time(s->detector)
                             : s->attack.next_look > s->attack.onset.position + s->latency;
}

// A hop later, or sooner to meet the moment when the attack was noticed or the hit is due.
static int64_t look_after(const pv_hit_detector *s, int64_t now) {
    const attack *a = &s->attack;
    const int64_t noticed = a->onset.position + a->onset.age;
    int64_t next = now + s->meter.bank.hop;
    if (now < noticed && next > noticed)
        next = noticed;
    if (now < a->due && next > a->due && (!s->follows_growth || now >= peak_time(s)))
        next = a->due;
    return next;
}

static void look(pv_hit_detector *s, const pv_hit_options *options) {
    attack *a = &s->attack;
    const int64_t now = a->next_look, age = now - a->onset.position;
    if (!a->announced || now <= peak_time(s))
        pv_meter_raise(&s->meter, now, early_gain(s, now), &s->sound);
    const bool has_room = s->event_count + 2 <= PV_MOST_EVENTS;
    if (!a->announced && age >= a->onset.age && has_room && loud_enough(s, options, now))
        announce(s, now);
    a->next_look = look_after(s, now);
    if (a->announced ? is_heard_out(s, now) : stays_quiet(s, now))
        close_attack(s, options, now);
}

static void look_until(pv_hit_detector *s, const pv_hit_options *options, int64_t time) {
    while (s->attack.open && s->attack.next_look <= time)
        look(s, options);
}

static void open_attack(pv_hit_detector *s, const pv_hit_options *options, pv_onset onset) {
    const int64_t noticed = onset.position + onset.age;
    look_until(s, options, noticed - 1);
    if ((double)(onset.position - s->last_position) < options->rest_ms * s->rate / 1000)
        return;
    if (s->attack.open)
        close_attack(s, options, noticed);
    const int wait = pv_max(s->follows_growth ? 0 : s->soonest,
                            (int)((options->wait_ms - BLOCK_MS) * s->rate / 1000));
    // An attack noticed late is measured from its start.
    const int first_look = s->follows_growth ? onset.age : pv_min(onset.age, s->meter.bank.hop);
    s->attack = (attack){onset, onset.position + first_look, onset.position + wait, .open = true};
    pv_meter_silence(&s->meter, &s->sound);
}

static void write_clicks(pv_hit_detector *s, float *clicks, int count) {
    const int64_t end = pv_hit_detector_time(s);
    if (clicks)
        pv_zero(clicks, count);
    for (; s->click_count && s->clicks[s->first_click] < end; s->click_count--) {
        if (clicks)
            clicks[s->clicks[s->first_click] - (end - count)] = 1;
        s->first_click = (s->first_click + 1) % MOST_CLICKS;
    }
}

// The detector has to hear whatever can be loud enough, and velocity is the fourth root of power.
static float silence_under(double velocity) {
    const float ratio = (float)fmin(velocity, LOUD_VELOCITY) / FAINT_VELOCITY;
    return PV_USUAL_SILENCE * ratio * ratio * ratio * ratio;
}

void pv_hit_detector_feed(pv_hit_detector *s, const pv_hit_options *options,
                          const float *const *channels, int count, float *clicks, float *curve) {
    pv_onset found[MOST_ONSETS_A_PIECE];
    pv_detector_set_silence(s->detector, silence_under(options->least_velocity));
    *pv_detector_options(s->detector) = options->detection;
    pv_detector_draw(s->detector, curve);
    const int onsets =
        pv_detector_feed_channels(s->detector, channels, count, found, PV_COUNT(found));
    for (int i = 0; i < onsets; i++)
        open_attack(s, options, found[i]);
    look_until(s, options, pv_hit_detector_time(s));
    write_clicks(s, clicks, count);
}

void pv_hit_detector_take_over(pv_hit_detector *s, const pv_hit_detector *old,
                               const pv_hit_options *options) {
    float piece[PV_MOST_ONSET_CHANNELS][PV_HIT_PIECE];
    const float *channels[PV_MOST_ONSET_CHANNELS] = {0};
    const int64_t end = pv_hit_detector_time(old),
                  earliest = end - pv_samples_in_ms(TAKE_OVER_MS, s->rate);
    // Starting on a hop keeps the frames where they would have been.
    int64_t at = earliest > 0 ? earliest - earliest % s->meter.bank.hop : 0;
    for (; at < end; at += PV_HIT_PIECE) {
        const int count = end - at < PV_HIT_PIECE ? (int)(end - at) : PV_HIT_PIECE;
        for (int channel = 0; channel < s->meter.channels; channel++) {
            pv_ring_read(old->meter.sound + channel, at, count, piece[channel]);
            pv_add_constant(piece[channel], pv_detector_offset(old->detector, channel), count);
            channels[channel] = piece[channel];
        }
        pv_hit_detector_feed(s, options, channels, count, NULL, NULL);
    }
    forget_attacks(s);
}
