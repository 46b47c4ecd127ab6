#include "analysis/tracker.h"

#include "dsp/numbers.h"

// How far a peak may lie from where a track was heading: bins, plus a share of the frequency.
#define REACH_BINS 2.0f
#define REACH_SHARE 0.02f
#define LEVEL_COST 0.25f // bins that a doubling or halving of amplitude counts as
#define GAP_COST 0.5f    // and each frame without a peak; also the handicap of an unborn track
#define GAP_FADE 0.5f

// Partials closer than this disturb each other's peaks, then merge into one.
#define MERGING_BINS 4.0f
#define MOST_UNEQUAL 8.0f // in amplitude; past it, the merged peak is simply the louder one's
#define TREND_SMOOTHING 0.3f
#define SLOWEST_CROSSING 0.15f // bins a frame's length; slower tracks are not told apart
#define CROSSING_CERTAINTY 4   // times faster than their trends are uncertain
enum { SETTLED_POINTS = 5 };   // before a trend is believed

enum { NONE = -1 };

// A track, born or not. Speeds are in bins a frame's length.
typedef struct {
    float frequency, amplitude;
    float speed;           // the latest
    float trend, unrest;   // the smoothed speed, and how far single frames stray from it
    float expected;        // the frequency in this frame
    int slot, peak;        // or NONE
    int points, gap;       // frames with a peak, and since the last one
    bool crossing, hidden; // `hidden`: it was crossing in the last frame
} partial;

struct pv_tracker {
    int capacity, used_slots;
    pv_track *slots;
    partial *partials, *spare; // by rising frequency
    int count;
    int *owner;  // a peak: the partial that has it
    float *cost; // and how well it fits that one
    int *order;
};

enum { COVERED = -2 }; // an owner: the peak is made of partials that cross

static int room(const pv_tracker *tracker) {
    return 2 * tracker->capacity; // those with a slot, and those with only a peak
}

pv_tracker *pv_tracker_create(pv_arena *arena, int capacity) {
    pv_tracker *tracker = PV_TAKE(arena, pv_tracker, 1);
    if (!tracker)
        return NULL;
    tracker->capacity = tracker->used_slots = capacity;
    tracker->slots = PV_TAKE(arena, pv_track, capacity);
    tracker->partials = PV_TAKE(arena, partial, room(tracker));
    tracker->spare = PV_TAKE(arena, partial, room(tracker));
    tracker->owner = PV_TAKE(arena, int, capacity);
    tracker->order = PV_TAKE(arena, int, capacity);
    tracker->cost = PV_TAKE(arena, float, capacity);
    if (arena->failed)
        return NULL;
    pv_tracker_clear(tracker);
    return tracker;
}

void pv_tracker_clear(pv_tracker *tracker) {
    for (int i = 0; i < tracker->used_slots; i++)
        tracker->slots[i] = (pv_track){.state = PV_TRACK_EMPTY, .peak = NONE};
    tracker->count = tracker->used_slots = 0;
}

// The order barely changes between frames, which is where insertion sort is quickest.
static void predict(pv_tracker *tracker, float step, float highest) {
    partial *partials = tracker->partials;
    for (int i = 0; i < tracker->count; i++) {
        partial moved = partials[i];
        moved.expected = pv_clampf(moved.frequency + moved.speed * step, 0, highest);
        moved.hidden = moved.crossing;
        moved.crossing = false;
        moved.peak = NONE;
        int place = i;
        for (; place > 0 && partials[place - 1].expected > moved.expected; place--)
            partials[place] = partials[place - 1];
        partials[place] = moved;
    }
}

static bool is_settled(const partial *p) {
    return p->slot != NONE && p->points >= SETTLED_POINTS && p->gap == 0;
}

// A sweep widens a partial's peak.
static float merging_distance(const partial *p) {
    return MERGING_BINS + fabsf(p->trend);
}

static bool drowns(const partial *p, float amplitude) {
    return p->amplitude > MOST_UNEQUAL * amplitude;
}

static void mark_crossings(pv_tracker *tracker, float step) {
    for (partial *low = tracker->partials; low + 1 < tracker->partials + tracker->count; low++) {
        partial *high = low + 1;
        const float merging = 0.5f * (merging_distance(low) + merging_distance(high));
        if (high->expected - low->expected > merging || !is_settled(low) || !is_settled(high))
            continue;

        const float closing = low->trend - high->trend;
        const float least = SLOWEST_CROSSING + CROSSING_CERTAINTY * (low->unrest + high->unrest);
        // A loud partial goes on following its peak, and the wobble in that must not end the
        // crossing.
        const bool under_way = (low->hidden && (high->hidden || drowns(high, low->amplitude))) ||
                               (high->hidden && drowns(low, high->amplitude));
        if (under_way ? fabsf(closing) > SLOWEST_CROSSING
                      : fabsf(closing) > least && closing * step > 0) {
            low->crossing |= !drowns(low, high->amplitude);
            high->crossing |= !drowns(high, low->amplitude);
        }
    }
}

// Takes the peak that fits best, from a partial that it fits less well if need be. Returns that
// partial, or NONE.
static int claim(pv_tracker *tracker, const pv_peaks *peaks, int index, int above, float step) {
    partial *p = tracker->partials + index;
    const float reach = REACH_BINS + REACH_SHARE * p->expected;
    const float handicap = GAP_COST * (float)(p->gap + (p->slot == NONE));
    float least = INFINITY;
    int best = NONE;
    for (int i = pv_max(above - 2, 0); i < pv_min(above + 2, peaks->count); i++) {
        const pv_peak *peak = peaks->peak + i;
        // Between two known speeds, the partial moved at their mean.
        const float bend = peaks->swept ? 0.5f * (peak->sweep - p->speed) * step : 0;
        const float distance = fabsf(peak->frequency - p->expected - bend);
        if (distance > reach || tracker->owner[i] == COVERED)
            continue;
        const float level = pv_log2((peak->amplitude + PV_TINY) / (p->amplitude + PV_TINY));
        const float cost = distance + LEVEL_COST * fabsf(level) + handicap;
        if (cost < least && (tracker->owner[i] == NONE || cost < tracker->cost[i])) {
            least = cost;
            best = i;
        }
    }
    if (best == NONE)
        return NONE;
    const int loser = tracker->owner[best];
    if (loser != NONE)
        tracker->partials[loser].peak = NONE;
    tracker->owner[best] = index;
    tracker->cost[best] = least;
    p->peak = best;
    return loser;
}

// The first peak at or above `frequency`, searching from a guess.
static int first_above(const pv_peaks *peaks, int guess, float frequency) {
    while (guess > 0 && peaks->peak[guess - 1].frequency >= frequency)
        guess--;
    while (guess < peaks->count && peaks->peak[guess].frequency < frequency)
        guess++;
    return guess;
}

// A crossing goes on only while some peak shows that the partials still sound.
static void cover(pv_tracker *tracker, const pv_peaks *peaks, partial *p, int above) {
    float heard = 0;
    for (int i = pv_max(above - 1, 0); i < pv_min(above + 1, peaks->count); i++) {
        if (fabsf(peaks->peak[i].frequency - p->expected) < merging_distance(p)) {
            if (peaks->peak[i].amplitude < MOST_UNEQUAL * p->amplitude)
                tracker->owner[i] = COVERED;
            heard = pv_maxf(heard, peaks->peak[i].amplitude);
        }
    }
    p->gap = heard > 0 ? 0 : p->gap + 1;
}

static void match(pv_tracker *tracker, const pv_peaks *peaks, float step) {
    partial *partials = tracker->partials;
    for (int i = 0; i < peaks->count; i++)
        tracker->owner[i] = NONE;
    for (int i = 0, above = 0; i < tracker->count; i++) {
        if (partials[i].crossing) {
            partials[i].expected = pv_clampf(partials[i].frequency + partials[i].trend * step, 0,
                                             0.5f * (float)peaks->size);
            above = first_above(peaks, above, partials[i].expected);
            cover(tracker, peaks, partials + i, above);
        }
    }
    for (int i = 0, above = 0; i < tracker->count; i++) {
        for (int next = partials[i].crossing ? NONE : i; next != NONE;) {
            above = first_above(peaks, above, partials[next].expected);
            next = claim(tracker, peaks, next, above, step);
        }
    }
}

static void follow(partial *p, const pv_peaks *peaks, float step) {
    if (p->peak == NONE) {
        p->frequency = p->expected;
        p->speed = p->crossing ? p->trend : p->speed * GAP_FADE;
        p->gap += !p->crossing;
        p->amplitude *= p->gap ? GAP_FADE : 1;
        return;
    }
    const pv_peak *peak = peaks->peak + p->peak;
    const float least_step = 1e-3f; // a frame that stands still tells no speed
    if (fabsf(step) > least_step) {
        const float moved = (peak->frequency - p->frequency) / step;
        const float share = pv_maxf(TREND_SMOOTHING, 1 / (float)p->points);
        p->unrest += share * ((p->points > 1 ? fabsf(moved - p->trend) : 0) - p->unrest);
        p->trend += share * (moved - p->trend);
        p->speed = peaks->swept ? peak->sweep : 0.5f * (moved + p->trend);
    }
    p->frequency = peak->frequency;
    p->amplitude = peak->amplitude;
    p->points = pv_min(p->points + 1, INT32_MAX - 1);
    p->gap = 0;
}

// Drops the partials that have ended, and merges in a new one for each peak that nobody took.
static void renew(pv_tracker *tracker, const pv_peaks *peaks, const pv_tracker_rules *rules) {
    partial *to = tracker->spare;
    const partial *old = tracker->partials, *end = old + tracker->count;
    for (int i = 0; i <= peaks->count; i++) {
        if (i < peaks->count && tracker->owner[i] != NONE)
            continue;
        for (; old < end && (i == peaks->count || old->frequency < peaks->peak[i].frequency); old++)
            if (old->slot < rules->slots && old->gap <= (old->slot == NONE ? 0 : rules->maxgap))
                *to++ = *old;
        if (i < peaks->count)
            *to++ = (partial){.frequency = peaks->peak[i].frequency,
                              .amplitude = peaks->peak[i].amplitude,
                              .speed = peaks->swept ? peaks->peak[i].sweep : 0,
                              .slot = NONE,
                              .peak = i,
                              .points = 1};
    }
    partial *renewed = tracker->spare;
    tracker->spare = tracker->partials;
    tracker->partials = renewed;
    tracker->count = (int)(to - renewed);
}

// A run of the tracker's `order`: partials without a slot, whose amplitudes are in its `cost`.
typedef struct {
    int next, end;
} queue;

// The loudest come first. Returns those that are left waiting.
static queue give_slots(pv_tracker *tracker, const pv_tracker_rules *rules) {
    int *ready = tracker->owner, count = 0,
        given = 0; // the matching is over, so its arrays are free
    float *amplitudes = tracker->cost;
    for (int i = 0; i < tracker->count; i++) {
        const partial *p = tracker->partials + i;
        if (p->slot == NONE && p->points >= rules->minpoints) {
            amplitudes[count] = p->amplitude;
            ready[count++] = i;
        }
    }
    pv_rank(tracker->order, amplitudes, count);
    for (int slot = 0; slot < rules->slots && given < count; slot++)
        if (tracker->slots[slot].state == PV_TRACK_EMPTY)
            tracker->partials[ready[tracker->order[given++]]].slot = slot;
    return (queue){given, count};
}

// Tracks in a gap make way for partials that wait, if those are louder than they were.
static void publish(pv_tracker *tracker, int slots, queue waiting) {
    const int taken = -2; // in `peak`, for a slot that was empty in the last frame
    for (pv_track *slot = tracker->slots; slot < tracker->slots + tracker->used_slots; slot++)
        *slot = (pv_track){PV_TRACK_EMPTY, slot->state == PV_TRACK_EMPTY ? taken : NONE,
                           slot->frequency, 0};
    for (partial *p = tracker->partials; p < tracker->partials + tracker->count; p++) {
        if (p->slot != NONE && p->gap > 0 && waiting.next < waiting.end &&
            GAP_FADE * tracker->cost[tracker->order[waiting.next]] > p->amplitude) {
            p->slot = NONE;
            waiting.next++;
        }
        if (p->slot == NONE)
            continue;
        pv_track *slot = tracker->slots + p->slot;
        *slot = (pv_track){slot->peak == taken ? PV_TRACK_BORN : PV_TRACK_CONTINUED, p->peak,
                           p->frequency, p->amplitude};
    }
    for (pv_track *slot = tracker->slots; slot < tracker->slots + tracker->used_slots; slot++)
        slot->peak = pv_max(slot->peak, NONE);
    tracker->used_slots = slots;
}

const pv_track *pv_tracker_update(pv_tracker *tracker, const pv_peaks *peaks, float advance,
                                  const pv_tracker_rules *rules) {
    const float step = pv_clampf(advance / (float)peaks->size, -1, 1);
    tracker->used_slots = pv_max(tracker->used_slots, rules->slots);
    predict(tracker, step, 0.5f * (float)peaks->size);
    mark_crossings(tracker, step);
    match(tracker, peaks, step);
    for (int i = 0; i < tracker->count; i++)
        follow(tracker->partials + i, peaks, step);
    renew(tracker, peaks, rules);
    publish(tracker, rules->slots, give_slots(tracker, rules));
    return tracker->slots;
}
