#include "stretch/auto/transients/preservation.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/auto/transients/suddenness.h"
#include "stretch/transients/reversed_scan.h"

#define BODY_SECONDS 0.008 // of an attack is kept whole, besides its first instant
#define BEAT_SECONDS 0.012 // after its start, a slow attack may have its beat: its steepest rise
#define RISE_SECONDS 0.005 // over which that rise is measured
#define CLEAR_RISE 2.0f    // times the peak of what sounds on: an attack that stands clear of it
#define BASS_HZ 300.0
#define LEAST_GAP_MS 25.0      // closer hits are heard as one
#define CRAWL 0.3              // a speed
#define FLAM_SPEED 0.1         // slower, the strokes of a flam stay together
#define REPAYMENT 0.75         // of the playhead's speed goes into making up time
#define APPROACH 3.0           // leads before an attack, frames start to aim for it
enum { MOST_LATE = 2 };        // hops
enum { PAST_RISES = 3 };       // before an attack, hold a crest of any bass note
enum { LEAD_IN_HOPS = 2 };     // at least, or the attack would upset the phases of held notes
enum { DELAYS_A_WARNING = 3 }; // live, an attack is known only about a third of the delay ahead

typedef struct {
    bool live;
    int ahead, most_lead; // how far the mode looks, and its frames reach
    int lead, usual_lead; // a run starts this far before its attack
    int body, last_moment, instant, beat_reach, rise;
    float bass_step;                // the most, over its peak
    float *around, *around_scratch; // an attack

    pv_attack_scan scan;
    pv_reversed_scan reversed;
    pv_suddenness *suddenness;
    int64_t judged; // attacks up to here are known to be no swells
    int64_t ending; // where the source's last moment begins, once that is in sight

    double nominal;    // of the last frame
    double centre;     // of the last frame, before rounding
    int64_t preserved; // the attack that frames are running through, or last did
    int64_t run_until;
    int64_t shown; // the last frame's attack, or far back if it had none
    bool running, flammed;
    int64_t timed; // the attack that `beat` is for
    int beat;      // samples after its start
} preservation;

static void *create(pv_arena *arena, const pv_shape *shape, const pv_geometry *geometry) {
    const int beat_reach = (int)(BEAT_SECONDS * shape->rate),
              rise = (int)(RISE_SECONDS * shape->rate);
    const int lead = pv_max(geometry->lead, LEAD_IN_HOPS * geometry->hop);
    preservation *p = PV_TAKE(arena, preservation, 1);
    if (!p)
        return NULL;
    *p = (preservation){
        .ahead = geometry->ahead,
        .most_lead = geometry->lead,
        .live = shape->live,
        .usual_lead = shape->live ? pv_min(lead, shape->delay / DELAYS_A_WARNING) : lead,
        .body = (int)(BODY_SECONDS * shape->rate),
        .last_moment = (int)(PV_LAST_MOMENT_SECONDS * shape->rate),
        .instant = (int)(PV_INSTANT_SECONDS * shape->rate),
        .beat_reach = beat_reach,
        .rise = rise,
        .bass_step = (float)(PV_TAU * BASS_HZ / shape->rate),
        .around = PV_TAKE(arena, float, beat_reach + (PAST_RISES + 1) * rise),
        .around_scratch = PV_TAKE(arena, float, beat_reach + (PAST_RISES + 1) * rise),
        .suddenness = pv_suddenness_create(arena, shape->rate),
        .scan = pv_attack_scan_create(arena, PV_ONSET_SHARP, shape->rate),
    };
    p->scan.fastest = PV_FASTEST_SPEED;
    if (!arena->failed)
        pv_detector_options(p->scan.detector)->mingap_ms = LEAST_GAP_MS;
    return p;
}

static void start_afresh(preservation *p, const pv_frame *frame) {
    p->preserved = p->timed = p->ending = PV_NO_ATTACK;
    p->judged = -PV_FAR;
    p->running = false;
    p->nominal = frame->nominal - frame->speed * frame->hop;
    p->centre = frame->opening ? (double)(frame->centre - frame->hop) : p->nominal;
}

// The last moment is preserved like an attack, so that a stretched loop meets its start as it did.
// Too soon after an attack it is not, for the two runs would leave nothing between to stretch.
static void watch_for_ending(preservation *p, const pv_frame *frame) {
    pv_attack_scan *scan = &p->scan;
    const int64_t ending = (p->live ? PV_FAR : pv_tape_source_end(frame->tape)) - p->last_moment;
    const int64_t last = scan->count ? scan->pending[scan->count - 1] : p->preserved;
    if (ending != p->ending && ending > frame->centre && ending < scan->scanned &&
        scan->count < PV_MOST_PENDING &&
        (last == PV_NO_ATTACK || ending - p->lead > last + p->beat_reach + p->lead + p->body))
        p->ending = scan->pending[scan->count++] = ending;
}

// When attacks come faster than frames can play them, those that have fallen behind are let go.
static int64_t next_to_preserve(const preservation *p, const pv_frame *frame) {
    const double overdue = frame->nominal - MOST_LATE * frame->hop * fmax(frame->speed, 1);
    for (int i = 0; i < p->scan.count; i++)
        if ((p->preserved == PV_NO_ATTACK || p->scan.pending[i] > p->preserved) &&
            (frame->speed <= 1 || (double)p->scan.pending[i] > overdue))
            return p->scan.pending[i];
    return PV_NO_ATTACK;
}

// The source's ending and a reversed attack are both a last moment of sound, and then a stop.
static bool ends_in_a_stop(const preservation *p, const pv_frame *frame, int64_t attack) {
    return attack == p->ending || frame->tape->reversed;
}

// The cycles of a bass note that sounds on are no rise, so over one it is the treble that counts.
static bool is_over_bass(const preservation *p, const float *x, int past, int ahead) {
    const float before = pv_peak_of(x - past, past);
    float step = 0;
    for (int i = 1 - past; i < -p->instant; i++)
        step = pv_maxf(step, fabsf(x[i] - x[i - 1]));
    return step < p->bass_step * before && pv_peak_of(x, ahead) < CLEAR_RISE * before;
}

// A groove is heard by where its hits are loudest to rise, so that is the point to keep on time.
static int beat_of(preservation *p, const pv_frame *frame, int64_t attack) {
    if (ends_in_a_stop(p, frame, attack))
        return p->beat = p->last_moment;
    if (attack == p->timed)
        return p->beat;
    const int past = PAST_RISES * p->rise, ahead = p->beat_reach + p->rise;
    float *x = p->around + past;
    pv_tape_read_mono(frame->tape, attack - past, past + ahead, p->around, p->around_scratch);
    pv_add_constant(p->around, -pv_tape_mono_offset(frame->tape), past + ahead);
    if (is_over_bass(p, x, past, ahead))
        for (int i = ahead - 1; i >= -p->rise; i--)
            x[i] -= x[i - 1];
    double before = 0, after = 0, steepest = 0;
    for (int i = 0; i < p->rise; i++) {
        before += x[i - p->rise] * x[i - p->rise];
        after += x[i] * x[i];
    }
    // The seam before a loop's start only foretells its first hit.
    const int earliest = pv_tape_seam_left(frame->tape, attack);
    p->beat = earliest;
    for (int i = 0; i < p->beat_reach; i++) {
        const double rise = i < earliest ? 0 : sqrt(fmax(after, 0)) - sqrt(fmax(before, 0));
        p->beat = rise > steepest ? i : p->beat;
        steepest = fmax(steepest, rise);
        before += x[i] * x[i] - x[i - p->rise] * x[i - p->rise];
        after += x[i + p->rise] * x[i + p->rise] - x[i] * x[i];
    }
    p->timed = attack + p->beat_reach + p->rise <= frame->known ? attack : PV_NO_ATTACK;
    return p->beat;
}

// In stream samples, until the attack has to start.
static double time_until(preservation *p, const pv_frame *frame, int64_t attack) {
    if (attack == PV_NO_ATTACK)
        return INFINITY;
    const int beat = beat_of(p, frame, attack);
    const double due = frame->speed > 0
                           ? ((double)(attack + beat) - frame->nominal) / frame->speed - beat
                           : INFINITY;
    // One that playing starts on, or stands still on, is wanted now.
    const double heard = frame->nominal - frame->distance * frame->speed;
    if (frame->opening && frame->synced && frame->speed > 0)
        return fmax(due, fmin((double)attack - heard, 0) - frame->distance);
    if ((frame->opening || frame->speed == 0) && (double)attack < heard + p->instant)
        return (double)attack - (frame->opening ? (double)frame->centre : p->centre + frame->hop);
    return due;
}

// Between attacks: back towards the playhead, or on towards where the next run must start.
static double drift(const preservation *p, const pv_frame *frame, int64_t attack,
                    double time_left) {
    const int hop = frame->hop, lead = p->lead;
    const double moved = frame->nominal - p->nominal, owed = p->centre - p->nominal;
    const double repayment = REPAYMENT * fabs(moved), start = (double)attack - lead;
    const bool approaching = isfinite(time_left) && !frame->settling &&
                             start - frame->nominal <= APPROACH * lead * fmax(frame->speed, 1);
    double centre = frame->nominal + owed - pv_clamp(owed, -repayment, repayment);
    // When the speed falls, the playhead's forecast comes back, and what was owed to it goes too.
    centre = fmax(centre, fmin(p->centre, frame->nominal));
    if (frame->opening)
        centre = (double)frame->centre;
    else if (approaching)
        centre = p->centre + (start - p->centre) * hop / (time_left - lead + hop);
    return fmin(centre, start); // any nearer, and the attack would be heard before its time
}

static void begin_run(preservation *p, const pv_frame *frame, int64_t attack) {
    // Even the edge of the window would draw an attack out at a crawl, and a swell at any speed.
    const int clearance = frame->hop * ((frame->speed < CRAWL) + frame->tape->reversed);
    p->preserved = attack;
    p->run_until = attack + p->beat + p->lead + p->body + clearance;
    // Near the end, half of what is left is kept back to fill the time.
    const int64_t halfway = attack + (pv_tape_end(frame->tape) - attack) / 2;
    if (!ends_in_a_stop(p, frame, attack) && p->run_until > halfway)
        p->run_until = halfway;
    p->running = true;
    p->flammed = false;
}

static double place(preservation *p, const pv_frame *frame) {
    const int hop = frame->hop, lead = p->lead;
    const int64_t attack = next_to_preserve(p, frame);
    const double time_left = time_until(p, frame, attack), onward = p->centre + hop;
    const bool mid_attack = p->running && p->centre < (double)p->preserved - 1;
    // The frame that passes an attack must follow on from the last, or it would turn the attack.
    const int notice = p->live ? lead : pv_max(lead, frame->next_hop + 1);
    if (time_left < notice && !mid_attack) {
        begin_run(p, frame, attack);
        // One that is late is played at once: neither skipped, nor gone back to.
        return round(time_left >= 0 ? (double)attack - time_left
                                    : fmax(onward, (double)attack - 1));
    }
    // A frame that stood with the attack still in its middle would play it again and again.
    const bool is_unclear = p->centre < (double)p->preserved + frame->next_lead &&
                            onward < (double)pv_tape_end(frame->tape);
    p->running = p->running && (onward <= (double)p->run_until || is_unclear);
    // Stopping for long between the strokes of a flam would mean standing on the first.
    if (p->running && frame->speed < FLAM_SPEED && !p->flammed && attack - lead < p->run_until) {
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

// Live, one is judged again in each frame, until enough of it has come in or its run has begun.
static void drop_swells(preservation *p, const pv_frame *frame) {
    pv_attack_scan *scan = &p->scan;
    int kept = 0;
    for (int i = 0; i < scan->count; i++) {
        const int64_t attack = scan->pending[kept] = scan->pending[i];
        const bool is_settled =
            attack <= p->judged || attack == p->preserved || attack == p->ending;
        kept += is_settled || !pv_is_a_swell(p->suddenness, frame,
                                             attack + (frame->tape->reversed ? p->last_moment : 0));
        if (!is_settled && attack + pv_suddenness_reach(p->suddenness) <= frame->known)
            p->judged = attack;
    }
    scan->count = kept;
}

// Far enough to tell the mode before its longest window gets there.
static double reach_of(const preservation *p, const pv_frame *frame) {
    return fmax(p->ahead, APPROACH * p->usual_lead * frame->speed);
}

static void prepare(void *state, const pv_frame *frame, double share) {
    preservation *p = state;
    const int64_t until = (int64_t)(frame->nominal + reach_of(p, frame));
    if (frame->tape->reversed)
        pv_reversed_scan_prepare(&p->scan, &p->reversed, frame, until, p->last_moment, share);
    else
        pv_attack_scan_prepare(&p->scan, frame, until, share);
}

static void look_ahead(void *state, const pv_frame *frame, int reach, pv_attack_ahead *attacks) {
    preservation *p = state;
    pv_attack_scan_look_ahead(&p->scan, frame, reach, attacks);
    p->ending = p->timed = PV_NO_ATTACK;
    for (pv_attack_ahead *a = attacks; a < attacks + 2; a++) {
        if (a->distance == 0 || isinf(a->distance))
            continue;
        const int64_t attack = frame->centre + (int64_t)a->distance;
        *a = pv_is_a_swell(p->suddenness, frame, attack)
                 ? PV_NO_ATTACK_AHEAD
                 : (pv_attack_ahead){a->distance, time_until(p, frame, attack)};
    }
}

static void steer(void *state, pv_frame *frame) {
    preservation *p = state;
    pv_attack_scan *scan = &p->scan;
    p->lead = frame->next_lead < p->most_lead && !p->live ? frame->next_lead : p->usual_lead;
    const double here =
        frame->jumped || !scan->scanning ? frame->nominal : fmax(p->centre, frame->nominal);
    const int64_t until = (int64_t)(here + reach_of(p, frame));
    if (!(frame->tape->reversed
              ? pv_reversed_scan_advance(scan, &p->reversed, frame, until, p->last_moment)
              : pv_attack_scan_advance(scan, frame, until)))
        start_afresh(p, frame);
    if (!scan->scanning)
        return;
    drop_swells(p, frame);
    watch_for_ending(p, frame);
    p->centre = fmin(place(p, frame), (double)frame->latest);
    p->nominal = frame->nominal;
    // Within rounding of the playhead, the engine's own choice is the steadier.
    if (fabs(p->centre - (double)frame->centre) >= 1)
        frame->centre = llround(p->centre);

    // At a short delay an attack may be past when it is found. The mode is still shown it once.
    const int64_t shown = p->live && !frame->jumped ? p->shown : PV_NO_ATTACK;
    // A first frame has no earlier sound to keep apart from the attack that it stands on.
    const int64_t passed = frame->centre + (frame->first && p->running ? p->instant : 0);
    while (scan->count && scan->pending[0] <= passed && scan->pending[0] <= shown)
        pv_attack_scan_take(scan);
    frame->attack = scan->count ? scan->pending[0] : PV_NO_ATTACK;
    p->shown = scan->count ? frame->attack : -PV_FAR;
    frame->attack_length = ends_in_a_stop(p, frame, frame->attack) ? p->last_moment : 0;
    frame->attack_is_ending = frame->attack == p->ending;
}

const pv_transients pv_transients_preservation = {
    .create = create, .steer = steer, .prepare = prepare, .look_ahead = look_ahead};
