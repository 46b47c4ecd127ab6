#include "stretch/player/tape/tape.h"

#include "dsp/fade.h"
#include "dsp/predict.h"
#include "dsp/vector.h"

// For so long, the end of a lap fades into a backward prediction of the next.
#define SPLICE_SECONDS 0.004       // an attack on the first sample stays whole
#define BLEND_SECONDS 0.023        // where the laps are carried, so that no attack is found there
#define LONGEST_MARGIN_SECONDS 0.1 // predicting takes time, and says little further out
#define FADING_SHARE 0.25f         // of a margin, at its far end
#define MOST_GROWTH 2.0f           // a prediction this far over what it came from has gone astray
enum { PIECE = 256 };

typedef enum { BEFORE, AFTER, BEFORE_LOOP, SIDES } side;

struct pv_margin {
    float *samples; // outwards from the edge; what they are predicted from lies before them
    float peak;     // of that
    bool known;
};

void pv_tape_read_source(const pv_tape *tape, int channel, int64_t first, int count,
                         float *samples) {
    tape->source.read(tape->source.owner, tape->first_channel + channel, first, count, samples);
}

// A loop reads only its seam, which the fade at the far end must not reach.
static int length_of(const pv_tape *tape, side where) {
    return where == BEFORE_LOOP ? 2 * (tape->seam == PV_SEAM_CARRIED ? tape->blend : tape->splice)
                                : tape->margin_length;
}

pv_tape pv_tape_create(pv_arena *arena, int channels, double rate, int reach) {
    const int splice = (int)(SPLICE_SECONDS * rate);
    pv_tape tape = {
        .channels = channels,
        .offsets = PV_TAKE(arena, float, channels),
        .seam = PV_SEAM_CARRIED, // which needs the most room
        .splice = splice,
        .blend = (int)(BLEND_SECONDS * rate),
        .margin_length = pv_max(2 * splice, pv_min(reach, (int)(LONGEST_MARGIN_SECONDS * rate))),
        .margins = PV_TAKE(arena, struct pv_margin, SIDES * channels),
    };
    for (int i = 0; i < SIDES * channels; i++) {
        float *samples = PV_TAKE(arena, float, PV_PREDICT_MOST_KNOWN + length_of(&tape, i % SIDES));
        if (samples)
            tape.margins[i].samples = samples + PV_PREDICT_MOST_KNOWN;
    }
    tape.seam = PV_SEAM_SPLICED;
    return tape;
}

pv_tape pv_tape_of_channel(const pv_tape *tape, int channel) {
    pv_tape own = *tape;
    own.channels = 1;
    own.first_channel += channel;
    own.offsets += channel;
    own.margins += SIDES * channel;
    return own;
}

void pv_tape_set_range(pv_tape *tape, pv_bounds range) {
    const pv_loop old = tape->range.loop;
    if (range.loop.start != old.start || range.loop.end != old.end || range.loop.fade != old.fade)
        tape->seam = PV_SEAM_SPLICED;
    tape->range = range;
    tape->revision++;
    pv_tape_forget_margins(tape);
}

void pv_tape_forget_margins(pv_tape *tape) {
    for (int i = 0; i < SIDES * tape->channels; i++)
        tape->margins[i].known = false;
}

static void die_away(float *samples, int count, float loudest) {
    int end = 0;
    while (end < count && fabsf(samples[end]) <= loudest)
        end++;
    const float fading = end < count ? (float)end : FADING_SHARE * (float)count;
    for (int i = end - (int)fading; i < end; i++)
        samples[i] *= pv_fade((float)(end - i) / fading);
    pv_zero(samples + end, count - end);
}

static const struct pv_margin *margin_of(pv_tape *tape, int channel, side where) {
    struct pv_margin *margin = tape->margins + SIDES * channel + where;
    if (margin->known)
        return margin;
    const int64_t start = where == BEFORE_LOOP ? tape->range.loop.start : tape->range.start;
    const int64_t end = where == BEFORE_LOOP ? tape->range.loop.end : tape->range.end;
    const int known = (int)pv_clamp((double)(end - start), 0, PV_PREDICT_MOST_KNOWN);
    const float offset = tape->offsets[channel];
    float *inside = margin->samples - known;
    pv_tape_read_source(tape, channel, where == AFTER ? end - known : start, known, inside);
    if (where != AFTER)
        pv_reverse(inside, known);
    pv_add_constant(inside, -offset, known);
    margin->peak = pv_peak_of(inside, known);
    const int length = length_of(tape, where);
    pv_predict(inside, known, length);
    die_away(margin->samples, length, MOST_GROWTH * margin->peak);
    pv_add_constant(margin->samples, offset, length);
    margin->known = true;
    return margin;
}

static int seam_of(const pv_tape *tape) {
    const int64_t half = (tape->range.loop.end - tape->range.loop.start) / 2;
    const int longest = tape->seam == PV_SEAM_CARRIED   ? tape->blend
                        : tape->seam == PV_SEAM_SPLICED ? tape->splice
                                                        : 0;
    return half < longest ? (int)half : longest;
}

void pv_tape_set_seam(pv_tape *tape, pv_seam seam) {
    for (int c = 0; c < tape->channels && seam != tape->seam; c++)
        tape->margins[SIDES * c + BEFORE_LOOP].known = false;
    tape->seam = seam;
}

static int64_t into_lap(pv_loop loop, int64_t place) {
    const int64_t length = loop.end - loop.start;
    return ((place - loop.start) % length + length) % length;
}

// Fades the samples that end `left` before the end of a lap.
static void overlap_laps(pv_tape *tape, int channel, int left, int count, float *samples) {
    const pv_loop loop = tape->range.loop;
    float before[PIECE];
    for (int done = 0; done < count; done += PIECE) {
        const int run = pv_min(PIECE, count - done), to_go = left + count - done;
        pv_tape_read_source(tape, channel, loop.start - to_go, run, before);
        for (int i = 0; i < run; i++) {
            const float share = pv_fade(1 - (float)(to_go - i) / (float)loop.fade);
            samples[done + i] += share * (before[i] - samples[done + i]);
        }
    }
}

// Reads within one lap, `offset` samples into it.
static void read_lap(pv_tape *tape, int channel, int64_t offset, int count, float *samples) {
    const int64_t length = tape->range.loop.end - tape->range.loop.start, left = length - offset;
    const int seam = seam_of(tape);
    pv_tape_read_source(tape, channel, tape->range.loop.start + offset, count, samples);
    const int overlapping =
        (int)pv_clamp((double)(tape->range.loop.fade - (left - count)), 0, count);
    if (overlapping)
        overlap_laps(tape, channel, (int)(left - count), overlapping,
                     samples + count - overlapping);
    if (left - count >= seam || tape->range.loop.fade)
        return;
    const float *predicted = margin_of(tape, channel, BEFORE_LOOP)->samples;
    for (int i = left > seam ? (int)(left - seam) : 0; i < count; i++) {
        const int to_go = (int)left - i;
        samples[i] += pv_fade(1 - (float)to_go / (float)seam) * (predicted[to_go - 1] - samples[i]);
    }
}

static void read_loop(pv_tape *tape, int channel, int64_t first, int count, float *samples) {
    const int64_t length = tape->range.loop.end - tape->range.loop.start;
    int64_t offset = into_lap(tape->range.loop, first);
    const int distinct = length < count ? (int)length : count;
    for (int done = 0; done < distinct; offset = 0) {
        const int run =
            length - offset < distinct - done ? (int)(length - offset) : distinct - done;
        read_lap(tape, channel, offset, run, samples + done);
        done += run;
    }
    for (int done = distinct; done < count; done *= 2)
        pv_copy(samples + done, samples, pv_min(done, count - done));
}

// Fills `samples` outwards, from `distance` beyond an edge.
static void read_margin(pv_tape *tape, int channel, side where, int64_t distance, int count,
                        float *samples) {
    const pv_bounds range = tape->range;
    const bool is_cut = where == BEFORE ? range.start > 0 : range.end < range.source_length;
    if (!is_cut && !tape->stretched) {
        pv_zero(samples, count);
        return;
    }
    const int predicted = (int)pv_clamp((double)(tape->margin_length - distance), 0, count);
    pv_fill(samples + predicted, tape->offsets[channel], count - predicted);
    if (!predicted)
        return;
    const struct pv_margin *margin = margin_of(tape, channel, where);
    pv_copy(samples, margin->samples + distance, predicted);
    // Backwards, playing starts on the sample at `end`, unless a louder sound begins there.
    if (where == AFTER && distance == 0 && tape->reversed && !tape->stretched) {
        pv_tape_read_source(tape, channel, range.end, 1, samples);
        samples[0] = fabsf(samples[0]) <= margin->peak ? samples[0] : 0;
    }
}

// Without `leads_in`, the tape is at rest before the range.
static void read_range(pv_tape *tape, int channel, int64_t first, int count, float *samples,
                       bool leads_in) {
    const pv_bounds range = tape->range;
    const int start = (int)pv_clamp((double)(range.start - first), 0, count);
    const int end = (int)pv_clamp((double)(range.end - first), start, count);
    if (end > start)
        pv_tape_read_source(tape, channel, first + start, end - start, samples + start);
    if (start > 0 && (leads_in || tape->reversed)) {
        read_margin(tape, channel, BEFORE, range.start - first - start, start, samples);
        pv_reverse(samples, start);
    } else {
        pv_fill(samples, tape->offsets[channel], start);
    }
    if (end < count && (leads_in || !tape->reversed))
        read_margin(tape, channel, AFTER, first + end - range.end, count - end, samples + end);
    else
        pv_fill(samples + end, tape->offsets[channel], count - end);
}

// On the side that playing comes in from, there are no laps before the loop's start.
static void read_into_loop(pv_tape *tape, int channel, int64_t first, int count, float *samples,
                           bool leads_in) {
    const pv_loop loop = tape->range.loop;
    const int below = (int)pv_clamp((double)(loop.start - first), 0, count);
    const int plain = loop.way_in > 0 ? 0 : below, lapped = loop.way_in > 0 ? below : 0;
    const int plain_count = loop.way_in > 0 ? below : count - below;
    read_range(tape, channel, first + plain, plain_count, samples + plain, leads_in);
    read_loop(tape, channel, first + lapped, count - plain_count, samples + lapped);
}

static void read_turned(pv_tape *tape, int channel, int64_t first, int count, float *samples,
                        bool leads_in) {
    if (tape->reversed)
        first = -(first + count - 1);
    if (tape->range.loop.way_in)
        read_into_loop(tape, channel, first, count, samples, leads_in);
    else if (pv_loops(tape->range.loop))
        read_loop(tape, channel, first, count, samples);
    else if (tape->range.bounded)
        read_range(tape, channel, first, count, samples, leads_in);
    else
        pv_tape_read_source(tape, channel, first, count, samples);
    if (tape->reversed)
        pv_reverse(samples, count);
}

void pv_tape_read_plain(pv_tape *tape, int channel, int64_t first, int count, float *samples) {
    read_turned(tape, channel, first, count, samples, true);
}

void pv_tape_read_with_offset(pv_tape *tape, int channel, int64_t first, int count,
                              float *samples) {
    if (!tape->remade) {
        pv_tape_read_plain(tape, channel, first, count, samples);
        return;
    }
    const pv_ring *ring = tape->remade->rings + tape->first_channel + channel;
    const int64_t at = first - tape->remade->origin;
    const double oldest =
        fmax((double)(ring->written - ring->capacity), (double)tape->remade->oldest);
    const int start = (int)pv_clamp(oldest - (double)at, 0, count);
    const int end = (int)pv_clamp((double)(ring->written - at), start, count);
    if (start > 0)
        pv_tape_read_plain(tape, channel, first, start, samples);
    pv_ring_read(ring, at + start, end - start, samples + start);
    if (end < count)
        pv_tape_read_plain(tape, channel, first + end, count - end, samples + end);
}

void pv_tape_read(pv_tape *tape, int channel, int64_t first, int count, float *samples) {
    pv_tape_read_with_offset(tape, channel, first, count, samples);
    if (tape->offsets[channel] != 0)
        pv_add_constant(samples, -tape->offsets[channel], count);
}

void pv_tape_read_mono(pv_tape *tape, int64_t first, int count, float *samples, float *scratch) {
    read_turned(tape, 0, first, count, samples, false);
    for (int c = 1; c < tape->channels; c++) {
        read_turned(tape, c, first, count, scratch, false);
        pv_add_scaled(samples, scratch, pv_tape_mono_weight(c), count);
    }
}

float pv_tape_mono_offset(const pv_tape *tape) {
    float sum = 0;
    for (int c = 0; c < tape->channels; c++)
        sum += pv_tape_mono_weight(c) * tape->offsets[c];
    return sum;
}

// `behind` is 1 for the edge that playing leaves behind, and -1 for the one ahead.
static bool has_edge(const pv_tape *tape, int behind) {
    const pv_loop loop = tape->range.loop;
    return pv_loops(loop) ? loop.way_in == (tape->reversed ? -behind : behind)
                          : tape->range.bounded;
}

int64_t pv_tape_start(const pv_tape *tape) {
    return !has_edge(tape, 1) ? -PV_FAR : tape->reversed ? 1 - tape->range.end : tape->range.start;
}

int64_t pv_tape_end(const pv_tape *tape) {
    return !has_edge(tape, -1) ? PV_FAR : tape->reversed ? 1 - tape->range.start : tape->range.end;
}

int pv_tape_seam_left(const pv_tape *tape, int64_t place) {
    const pv_loop loop = tape->range.loop;
    if (!pv_loops(loop) || tape->seam != PV_SEAM_SPLICED || tape->reversed ||
        (loop.way_in && place < loop.start))
        return 0;
    const int64_t left = loop.end - loop.start - into_lap(loop, place);
    return left <= seam_of(tape) ? (int)left : 0;
}

int64_t pv_tape_source_end(const pv_tape *tape) {
    const int64_t end = tape->reversed ? 1 : tape->source.length(tape->source.owner);
    return pv_loops(tape->range.loop) || end > pv_tape_end(tape) ? PV_FAR : end;
}
