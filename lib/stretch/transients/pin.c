#include "stretch/transients/pin.h"

#include "dsp/numbers.h"
#include "onset/detector.h"

#define FASTEST_SPEED 4.0     // past it attacks fly by, and scanning for them would cost ever more
#define BODY_SECONDS 0.008f   // of an attack is kept whole, besides its first instant
#define BEAT_SECONDS 0.012    // after its start, a slow attack may have its beat: its steepest rise
#define RISE_SECONDS 0.005    // over which that rise is measured
#define INSTANT_SECONDS 0.003 // a playhead this near an attack is on it
#define LEAST_GAP_MS 25.0     // closer hits are heard as one
#define HISTORY_SECONDS 0.04  // that the detector hears before it is believed
#define CRAWL 0.3             // a speed
#define REPAYMENT 0.5f        // of the playhead's speed goes into making up time
#define APPROACH 3.0f         // leads before an attack, frames start to aim for it
enum { LEAD_IN_HOPS = 2 };    // at least, or the attack would upset the phases of held notes
enum { MOST_PENDING = 16, PIECE = 512 };

typedef struct {
    pv_geometry geometry;
    pv_detector *detector;
    int lead; // a run starts this far before its attack
    int body, instant, history, beat_reach, rise;
    float *around, *around_scratch; // an attack
    float samples[PIECE], scratch[PIECE];

    bool live, scanning;
    int64_t origin, scanned; // where on the tape the detector started, and has got to
    int64_t pending[MOST_PENDING];
    int64_t ending; // where the source's last moment begins
    int count;

    double nominal; // of the last frame
    double centre;  // of the last frame, before rounding
    int64_t pinned; // the attack that frames are running through, or last did
    int64_t run_until;
    bool running, flammed;
    int64_t timed; // the attack that `beat` is for
    int beat;      // samples after its start
} pin;

static void *create(pv_arena *arena, const pv_shape *shape, const pv_geometry *geometry) {
    pin *p = PV_TAKE(arena, pin, 1);
    pv_detector *detector = pv_detector_create(arena, PV_ONSET_SHARP, shape->rate);
    if (arena->failed)
        return NULL;
    pv_detector_options(detector)->mingap_ms = LEAST_GAP_MS;
    p->geometry = *geometry;
    p->live = shape->live;
    p->detector = detector;
    p->body = (int)(BODY_SECONDS * shape->rate);
    p->lead = pv_max(geometry->lead, LEAD_IN_HOPS * geometry->hop);
    p->instant = (int)(INSTANT_SECONDS * shape->rate);
    p->history = (int)(HISTORY_SECONDS * shape->rate);
    p->beat_reach = (int)(BEAT_SECONDS * shape->rate);
    p->rise = (int)(RISE_SECONDS * shape->rate);
    p->around = PV_TAKE(arena, float, p->beat_reach + 2 * p->rise);
    p->around_scratch = PV_TAKE(arena, float, p->beat_reach + 2 * p->rise);
    return p;
}

static void start_scanning(pin *p, const pv_frame *frame) {
    pv_detector_clear(p->detector);
    p->origin = p->scanned = frame->centre - p->history;
    p->count = 0;
    p->pinned = p->timed = PV_NO_ATTACK;
    p->running = false;
    p->scanning = true;
    p->nominal = frame->nominal - frame->speed * p->geometry.hop;
    p->centre = frame->opening ? (double)(frame->centre - p->geometry.hop) : p->nominal;
}

static void scan(pin *p, const pv_frame *frame) {
    // Far enough to tell the mode before its longest window gets there.
    const double reach = fmax(p->geometry.ahead, APPROACH * p->lead * frame->speed);
    const int64_t wanted = (int64_t)(fmax(p->centre, frame->nominal) + reach) + p->geometry.hop;
    const int64_t end = wanted < frame->known ? wanted : frame->known;
    // The last moment is pinned like an attack, so a stretched loop meets its start as it did.
    p->ending = (p->live ? INT64_MAX : pv_tape_end(frame->tape)) - p->body;
    while (p->scanned < end) {
        const int count = end - p->scanned < PIECE ? (int)(end - p->scanned) : PIECE;
        pv_onset found[MOST_PENDING];
        pv_tape_read_mono(frame->tape, p->scanned, count, p->samples, p->scratch);
        const int onsets =
            pv_detector_feed(p->detector, p->samples, count, found, MOST_PENDING - p->count);
        for (int i = 0; i < onsets; i++)
            if (found[i].position > p->history / 2 && p->origin + found[i].position < p->ending)
                p->pending[p->count++] = p->origin + found[i].position;
        if (p->scanned <= p->ending && p->ending < p->scanned + count && p->count < MOST_PENDING)
            p->pending[p->count++] = p->ending;
        p->scanned += count;
    }
}

static int64_t next_to_pin(const pin *p) {
    for (int i = 0; i < p->count; i++)
        if (p->pinned == PV_NO_ATTACK || p->pending[i] > p->pinned)
            return p->pending[i];
    return PV_NO_ATTACK;
}

// A groove is heard by where its hits are loudest to rise, so that is the point to keep on time.
static int beat_of(pin *p, const pv_frame *frame, int64_t attack) {
    if (attack == p->timed)
        return p->beat;
    float *x = p->around + p->rise;
    pv_tape_read_mono(frame->tape, attack - p->rise, p->beat_reach + 2 * p->rise, p->around,
                      p->around_scratch);
    double before = 0, after = 0, steepest = 0;
    for (int i = 0; i < p->rise; i++) {
        before += x[i - p->rise] * x[i - p->rise];
        after += x[i] * x[i];
    }
    p->beat = 0;
    for (int i = 0; i < p->beat_reach; i++) {
        const double rise = sqrt(fmax(after, 0)) - sqrt(fmax(before, 0));
        p->beat = rise > steepest ? i : p->beat;
        steepest = fmax(steepest, rise);
        before += x[i] * x[i] - x[i - p->rise] * x[i - p->rise];
        after += x[i + p->rise] * x[i + p->rise] - x[i] * x[i];
    }
    p->timed = attack + p->beat_reach + p->rise <= frame->known ? attack : PV_NO_ATTACK;
    return p->beat;
}

// In stream samples, until the attack has to start.
static double time_until(pin *p, const pv_frame *frame, int64_t attack) {
    if (attack == PV_NO_ATTACK)
        return INFINITY;
    const int beat = attack == p->ending ? p->body : beat_of(p, frame, attack);
    // One that playing starts on, or stands still on, is wanted now.
    const double heard = frame->nominal - frame->distance * frame->speed;
    if ((frame->opening || frame->speed == 0) && (double)attack < heard + p->instant)
        return (double)attack -
               (frame->opening ? (double)frame->centre : p->centre + p->geometry.hop);
    if (frame->speed == 0)
        return INFINITY;
    return ((double)(attack + beat) - frame->nominal) / frame->speed - beat;
}

// Between attacks: back towards the playhead, or on towards where the next run must start.
static double drift(const pin *p, const pv_frame *frame, int64_t attack, double time_left) {
    const int hop = p->geometry.hop, lead = p->lead;
    const double moved = frame->nominal - p->nominal, owed = p->centre - p->nominal;
    const double repayment = REPAYMENT * fabs(moved), start = (double)attack - lead;
    const bool approaching = isfinite(time_left) && !frame->settling &&
                             start - frame->nominal <= APPROACH * lead * fmax(frame->speed, 1);
    double centre = frame->nominal + owed - pv_clamp(owed, -repayment, repayment);
    if (frame->opening)
        centre = (double)frame->centre;
    else if (approaching)
        centre = p->centre + (start - p->centre) * hop / (time_left - lead + hop);
    return fmin(centre, start); // any nearer, and the attack would be heard before its time
}

static void begin_run(pin *p, const pv_frame *frame, int64_t attack) {
    // At a crawl, even the edge of the window would draw the attack out into a hiss.
    const int clearance = frame->speed < CRAWL ? p->geometry.hop : 0;
    p->pinned = attack;
    p->run_until = attack + p->beat + p->lead + p->body + clearance;
    p->running = true;
    p->flammed = false;
}

static double place(pin *p, const pv_frame *frame) {
    const int hop = p->geometry.hop, lead = p->lead;
    const int64_t attack = next_to_pin(p);
    const double time_left = time_until(p, frame, attack), onward = p->centre + hop;
    const bool mid_attack = p->running && p->centre < (double)p->pinned;
    if (time_left < lead && !mid_attack) {
        begin_run(p, frame, attack);
        // One that is late is played at once: neither skipped, nor gone back to.
        return round(time_left >= 0 ? (double)attack - time_left : fmax(onward, (double)attack));
    }
    p->running = p->running && onward <= (double)p->run_until;
    // At a crawl, stopping between the strokes of a flam would mean standing on the first.
    if (p->running && frame->speed < CRAWL && !p->flammed && attack - lead < p->run_until) {
        begin_run(p, frame, attack);
        p->flammed = true;
        return onward;
    }
    // A run must not carry on into the next attack, unless this one is yet to sound.
    if (p->running && (mid_attack || onward <= (double)attack - lead))
        return onward;
    p->running = false;
    return drift(p, frame, attack, time_left);
}

static void steer(void *state, pv_frame *frame) {
    pin *p = state;
    if (frame->speed > FASTEST_SPEED) {
        p->scanning = false;
        return;
    }
    if (frame->jumped || !p->scanning)
        start_scanning(p, frame);
    scan(p, frame);
    p->centre = place(p, frame);
    p->nominal = frame->nominal;
    // Within rounding of the playhead, the engine's own choice is the steadier.
    if (fabs(p->centre - (double)frame->centre) >= 1)
        frame->centre = llround(p->centre);

    while (p->count && p->pending[0] <= frame->centre) {
        memmove(p->pending, p->pending + 1, (size_t)--p->count * sizeof *p->pending);
    }
    frame->attack = p->count ? p->pending[0] : PV_NO_ATTACK;
    frame->attack_is_ending = frame->attack == p->ending;
}

const pv_transients pv_transients_pin = {.create = create, .steer = steer};
