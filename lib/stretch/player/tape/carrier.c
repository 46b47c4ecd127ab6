#include "stretch/player/tape/carrier.h"

#include "dsp/fade.h"
#include "dsp/vector.h"
#include "stretch/player/tape/laps.h"
#include "stretch/player/tape/probe.h"
#include "stretch/player/tape/rotator.h"
#include "stretch/player/tape/seam.h"

enum {
    LEEWAY = 2,   // hops, by which transient handling may move a frame
    NOTICE = 12,  // hops before frames could read a seam, it is judged and its ends are predicted
    WARNING = 8,  // hops in which rotations go back before an attack, which they would smear
    FAREWELL = 16 // and after the loop has gone
};

typedef struct {
    pv_spectrum last; // turned
    float *tail;      // the hop after the last frame's centre, as that frame has it
    bool is_turned;   // of the first channel of a group
} channel;

struct pv_carrier {
    double rate;
    int channels, group; // so many are turned alike
    int behind, ahead;   // of a mode's frame, the laps are needed
    pv_seam_judge judge;
    unsigned judged; // the tape's revision, plus 1
    pv_laps laps;
    pv_rotator rotator;
    float *samples, *hop;
    pv_spectrum now[PV_MOST_CHANNELS],
        next[PV_MOST_CHANNELS]; // of a group: a lap, and the one above
    channel each[PV_MOST_CHANNELS];

    pv_remade remade; // ends at the last frame's centre
    bool is_on, reversed;
    unsigned edition;
    int64_t folded;
    int64_t lap;             // of the last frame
    int64_t scanned, attack; // on the tape
};

pv_carrier *pv_carrier_create(pv_arena *arena, const pv_shape *shape, const pv_geometry *geometry) {
    pv_carrier *c = PV_TAKE(arena, pv_carrier, 1);
    const pv_rotator rotator = pv_rotator_create(arena, shape->rate);
    const int size = rotator.size, hop = rotator.hop;
    if (!c)
        return NULL;
    *c = (pv_carrier){
        .rate = shape->rate,
        .channels = shape->channels,
        .group = shape->linking == PV_CHANNELS_TOGETHER ? shape->channels : 1,
        .behind = pv_max(geometry->behind, size / 2) + LEEWAY * hop,
        .ahead = pv_max(geometry->ahead, size / 2) + LEEWAY * hop,
        .judge = pv_seam_judge_create(arena, shape->rate),
        .laps = pv_laps_create(arena, shape->channels, shape->rate, size / 2),
        .rotator = rotator,
        .samples = PV_TAKE(arena, float, size),
        .hop = PV_TAKE(arena, float, hop),
        .remade.rings = PV_TAKE(arena, pv_ring, shape->channels),
    };
    for (int i = 0; i < c->channels && !arena->failed; i++) {
        c->remade.rings[i] = pv_ring_create(arena, c->behind + c->ahead + hop);
        c->each[i].last = pv_spectrum_create(arena, size);
        c->each[i].tail = PV_TAKE(arena, float, hop);
    }
    for (int i = 0; i < c->group; i++) {
        c->now[i] = pv_spectrum_create(arena, size);
        c->next[i] = pv_spectrum_create(arena, size);
    }
    return c;
}

static bool is_held(const pv_tape *tape) {
    return pv_loops(tape->range.loop) && tape->seam == PV_SEAM_CARRIED;
}

static int64_t centre_of(const pv_carrier *c) {
    return c->remade.origin + c->remade.rings->written;
}

static int64_t lap_at(const pv_tape *tape, int64_t place, float *faded) {
    const int64_t lap = pv_loops(tape->range.loop) ? pv_lap_at(tape, place, faded) : 0;
    *faded = is_held(tape) ? pv_fade(*faded) : 0;
    return lap;
}

static void read_lap(pv_carrier *c, pv_tape *tape, int ch, int64_t lap, int64_t first, int count,
                     float *samples) {
    if (is_held(tape))
        pv_lap_read(&c->laps, tape, ch, lap, first, count, samples);
    else
        pv_tape_read_plain(tape, ch, first, count, samples);
}

static void analyse(pv_carrier *c, pv_tape *tape, int ch, int64_t lap, int64_t centre,
                    pv_spectrum to) {
    const int size = c->rotator.size;
    read_lap(c, tape, ch, lap, centre - size / 2, size, c->samples);
    pv_fft_forward(c->rotator.fft, c->samples, c->rotator.window, to);
}

// The share of the way back that rotations must go in this hop, to be home before the window meets
// an attack in that lap.
static float haste_for(pv_carrier *c, pv_tape *tape, int64_t lap, int64_t centre) {
    const int hop = c->rotator.hop, half = c->rotator.size / 2;
    if (c->scanned < centre - hop || c->attack < centre - half) {
        c->scanned = centre - hop;
        c->attack = PV_FAR;
    }
    for (; c->attack == PV_FAR && c->scanned < centre + half + WARNING * hop; c->scanned += hop) {
        const int64_t first = pv_lap_source(tape, lap, c->scanned + (tape->reversed ? hop : 0));
        if (pv_probe_find_attack(tape, first, hop, c->rate) < hop)
            c->attack = c->scanned;
    }
    const float least = is_held(tape) ? 0 : 1.0f / FAREWELL;
    return pv_maxf(least, (float)hop / (float)fmax((double)(c->attack - half - centre), hop));
}

PV_LOCAL_KERNEL(crossfade, (float *to, const float *from, const float *next, int count),
                (to, from, next, count)) {
    float own = PV_TINY, other = PV_TINY, common = PV_TINY;
#pragma omp simd reduction(+ : own, other, common)
    for (int i = 0; i < count; i++) {
        own += from[i] * from[i];
        other += next[i] * next[i];
        common += from[i] * next[i];
    }
    // What the two do not have in common would be softer half way.
    const float unlike = 1 - pv_clampf(common / (pv_sqrt(own) * pv_sqrt(other)), 0, 1);
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float share = pv_fade((float)i / (float)count);
        to[i] =
            (from[i] + share * (next[i] - from[i])) / pv_sqrt(1 - 2 * share * (1 - share) * unlike);
    }
}

// `sound` is the two hops around a frame's centre.
static void add_frame(pv_carrier *c, int ch, const float *sound) {
    const int hop = c->rotator.hop;
    crossfade(c->hop, c->each[ch].tail, sound, hop);
    pv_ring_write(c->remade.rings + ch, c->hop, hop);
    pv_copy(c->each[ch].tail, sound + hop, hop);
}

// Of the group that starts with channel `first`. Returns whether its frame is other than that lap.
static bool turn_group(pv_carrier *c, pv_tape *tape, int first, int64_t lap, int64_t centre,
                       float faded) {
    pv_spectrum last[PV_MOST_CHANNELS];
    const pv_spectra_of_group before = {last, c->group};
    for (int i = 0; i < c->group; i++) {
        last[i] = c->each[first + i].last;
        if (!c->each[first].is_turned)
            analyse(c, tape, first + i, c->lap, centre - c->rotator.hop, last[i]);
        analyse(c, tape, first + i, lap, centre, c->now[i]);
        if (faded > 0)
            analyse(c, tape, first + i, lap + 1, centre, c->next[i]);
    }
    const float haste = haste_for(c, tape, lap, centre);
    const bool is_turned =
        pv_rotator_turn(&c->rotator, (pv_spectra_of_group){c->now, c->group}, before, haste);
    if (faded > 0)
        pv_rotator_turn(&c->rotator, (pv_spectra_of_group){c->next, c->group}, before, haste);
    for (int i = 0; i < c->group && faded > 0; i++)
        pv_rotator_mix(&c->rotator, c->now[i], c->next[i], faded);
    return is_turned || faded > 0;
}

static void make_frame(pv_carrier *c, pv_tape *tape) {
    const int hop = c->rotator.hop;
    const int64_t centre = centre_of(c) + hop;
    float faded;
    const int64_t lap = lap_at(tape, centre, &faded);
    const bool wraps = is_held(tape) && lap != c->lap;
    if (lap != c->lap)
        c->scanned = -PV_FAR;
    for (int first = 0; first < c->channels; first += c->group) {
        const bool is_plain = !c->each[first].is_turned && !wraps && faded == 0;
        const bool is_turned = !is_plain && turn_group(c, tape, first, lap, centre, faded);
        for (int i = 0; i < c->group; i++) {
            if (is_turned)
                pv_spectrum_copy(c->each[first + i].last, c->now[i], c->rotator.bins);
            else
                read_lap(c, tape, first + i, lap, centre - hop, 2 * hop, c->samples);
            add_frame(c, first + i,
                      is_turned ? pv_rotator_sound(&c->rotator, c->now[i]) : c->samples);
        }
        c->each[first].is_turned = is_turned;
    }
    c->lap = lap;
}

// With the source's own phases at `place`. What lies behind is kept too, since the loop may change.
static void start(pv_carrier *c, pv_tape *tape, int64_t place) {
    const int hop = c->rotator.hop, hops_behind = c->behind / hop;
    float faded;
    c->is_on = true;
    c->remade.origin = place - (int64_t)hops_behind * hop;
    c->remade.oldest = 0;
    c->lap = lap_at(tape, place, &faded);
    c->scanned = -PV_FAR;
    for (int ch = 0; ch < c->channels; ch++) {
        float *tail = c->each[ch].tail;
        pv_ring_clear(c->remade.rings + ch);
        c->each[ch].is_turned = false;
        for (int back = hops_behind; back >= 0; back--) {
            pv_tape_read_plain(tape, ch, place - (int64_t)back * hop, hop, tail);
            if (back)
                pv_ring_write(c->remade.rings + ch, tail, hop);
        }
    }
}

// What was made past `place` belongs to a loop that has changed. The next frame follows on from
// what was made around there.
static void take_back(pv_carrier *c, int64_t place) {
    const int size = c->rotator.size;
    const int64_t at = place - c->remade.origin;
    const int64_t oldest = c->remade.rings->written - c->remade.rings->capacity;
    c->remade.oldest = oldest > c->remade.oldest ? oldest : c->remade.oldest;
    c->scanned = -PV_FAR;
    for (int ch = 0; ch < c->channels; ch++) {
        pv_ring *ring = c->remade.rings + ch;
        pv_ring_read(ring, at - size / 2, size, c->samples);
        pv_fft_forward(c->rotator.fft, c->samples, c->rotator.window, c->each[ch].last);
        pv_copy(c->each[ch].tail, c->samples + size / 2, c->rotator.hop);
        c->each[ch].is_turned = true;
        ring->written = at;
    }
}

static bool turns_any(const pv_carrier *c) {
    for (int first = 0; first < c->channels; first += c->group)
        if (c->each[first].is_turned)
            return true;
    return false;
}

static bool is_near_seam(const pv_carrier *c, const pv_tape *tape, int64_t place) {
    const int64_t reach = c->ahead + NOTICE * c->rotator.hop + tape->range.loop.fade;
    float faded;
    return pv_lap_at(tape, place - c->behind - tape->range.loop.fade, &faded) !=
           pv_lap_at(tape, place + reach, &faded);
}

// Goes on with what has been made, if the frame does.
static void keep_up(pv_carrier *c, const pv_frame *frame, int64_t folded) {
    const pv_tape *tape = frame->tape;
    c->remade.origin -= tape->reversed ? c->folded - folded : folded - c->folded;
    const int64_t made_ahead = centre_of(c) - frame->centre;
    const int64_t kept_behind = frame->centre - c->remade.origin - c->remade.oldest;
    const int leeway = (LEEWAY + 1) * c->rotator.hop;
    c->is_on = c->is_on && !frame->first && tape->reversed == c->reversed &&
               kept_behind >= c->behind - leeway && made_ahead > -c->behind &&
               made_ahead <= c->ahead + leeway;
    if (c->is_on && tape->edition != c->edition) {
        c->is_on = made_ahead >= c->rotator.hop;
        if (c->is_on)
            take_back(c, frame->centre);
    }
    c->folded = folded;
    c->reversed = tape->reversed;
    c->edition = tape->edition;
}

bool pv_carrier_look(pv_carrier *c, pv_tape *tape, int64_t place) {
    const bool is_near = pv_loops(tape->range.loop) && is_near_seam(c, tape, place);
    if (is_near && c->judged != tape->revision + 1) {
        c->judged = tape->revision + 1;
        pv_tape_set_seam(tape, pv_seam_of(&c->judge, tape));
    }
    return is_near;
}

void pv_carrier_follow(pv_carrier *c, const pv_frame *frame, int64_t folded) {
    pv_tape *tape = frame->tape;
    keep_up(c, frame, folded);
    const bool is_near = pv_carrier_look(c, tape, frame->centre);
    if (is_near && is_held(tape) && !c->is_on) // frames that lead up to a start are in no lap
        start(c, tape, frame->centre - (frame->opening ? llround(frame->distance) : 0));
    else if (is_near && is_held(tape))
        pv_laps_prepare(&c->laps, tape);
    while (c->is_on && centre_of(c) < frame->centre + c->ahead && (is_held(tape) || turns_any(c)))
        make_frame(c, tape);
    tape->remade = c->is_on ? &c->remade : NULL;
}
