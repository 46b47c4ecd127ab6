#include "stretch/player/tape/laps.h"

#include "dsp/fade.h"
#include "dsp/vector.h"

enum { START, END };

struct pv_lap_end {
    float *beyond; // outwards
    bool is_known;
    unsigned revision; // of the tape
    float digest;      // of what it was predicted from
};

pv_laps pv_laps_create(pv_arena *arena, int channels, double rate, int reach) {
    pv_laps laps = {.continuation = pv_continuation_create(arena, rate, reach),
                    .reach = reach,
                    .ends = PV_TAKE(arena, struct pv_lap_end, 2 * channels)};
    if (arena->failed)
        return laps;
    laps.scratch = PV_TAKE(arena, float, pv_continuation_history(laps.continuation) + reach);
    for (int i = 0; i < 2 * channels; i++)
        laps.ends[i].beyond = PV_TAKE(arena, float, reach);
    return laps;
}

static int64_t forwards(const pv_tape *tape, int64_t place) {
    return tape->reversed ? -place : place;
}

int64_t pv_lap_at(const pv_tape *tape, int64_t place, float *faded) {
    const pv_loop loop = tape->range.loop;
    const int64_t length = loop.end - loop.start, into = forwards(tape, place) - loop.start;
    const int64_t lap = into / length - (into % length < 0);
    const bool is_last = loop.way_in < 0 && lap >= 0, is_early = loop.way_in > 0 && lap < 0;
    const int64_t left = (lap + 1) * length - into;
    *faded = is_last || is_early || left >= loop.fade ? 0 : 1 - (float)left / (float)loop.fade;
    return is_last || is_early ? 0 : lap;
}

int64_t pv_lap_source(const pv_tape *tape, int64_t lap, int64_t place) {
    return forwards(tape, place) - lap * (tape->range.loop.end - tape->range.loop.start);
}

static bool is_stale(const struct pv_lap_end *end, const pv_tape *tape) {
    return !end->is_known || end->revision != tape->revision;
}

// The source past the loop's other end may teach the predictor, as far as the range goes. Returns
// whether the sound there is new.
static bool predict(pv_laps *laps, const pv_tape *tape, int channel, int which) {
    struct pv_lap_end *end = laps->ends + 2 * channel + which;
    const pv_bounds *range = &tape->range;
    const int history = pv_continuation_history(laps->continuation);
    const int64_t start = range->loop.start - range->loop.fade;
    const int64_t room =
        which == END ? range->loop.end - range->known_start : range->known_end - start;
    const int known = room < history ? (int)room : history;
    float *edge = laps->scratch + history, digest;
    pv_tape_read_source(tape, channel, which == END ? range->loop.end - known : start, known,
                        edge - known);
    if (which == START)
        pv_reverse(edge - known, known);
    pv_dot(&digest, edge - known + 1, edge - known, known - 1);
    digest += edge[-1];
    const bool is_new = !end->is_known || digest != end->digest;
    *end = (struct pv_lap_end){end->beyond, true, tape->revision, digest};
    if (is_new) {
        pv_continue(laps->continuation, edge, known);
        pv_copy(end->beyond, edge, laps->reach);
    }
    return is_new;
}

bool pv_laps_prepare(pv_laps *laps, const pv_tape *tape) {
    for (int i = 0; i < 2 * tape->channels; i++)
        if (is_stale(laps->ends + i, tape) && predict(laps, tape, i / 2, i % 2))
            return true;
    return false;
}

// Fills `samples` outwards, from `distance` beyond an end.
static void read_beyond(pv_laps *laps, const pv_tape *tape, int channel, int which,
                        int64_t distance, int count, float *samples) {
    const struct pv_lap_end *end = laps->ends + 2 * channel + which;
    const int predicted = (int)pv_clamp((double)(laps->reach - distance), 0, count);
    if (predicted && is_stale(end, tape))
        predict(laps, tape, channel, which);
    if (predicted)
        pv_copy(samples, end->beyond + distance, predicted);
    pv_zero(samples + predicted, count - predicted);
}

void pv_lap_read(pv_laps *laps, const pv_tape *tape, int channel, int64_t lap, int64_t first,
                 int count, float *samples) {
    const pv_bounds *range = &tape->range;
    const pv_loop loop = range->loop;
    const int64_t from = pv_lap_source(tape, lap, tape->reversed ? first + count - 1 : first);
    const bool comes_up = lap == 0 && loop.way_in > 0, comes_down = lap == 0 && loop.way_in < 0;
    const int64_t low = comes_up ? range->known_start : loop.start - loop.fade;
    const int64_t high = comes_down ? range->known_end : loop.end;
    const int start = (int)pv_clamp((double)(low - from), 0, count);
    const int end = (int)pv_clamp((double)(high - from), start, count);
    pv_tape_read_source(tape, channel, from + start, end - start, samples + start);
    // The way in has nothing before it.
    const bool is_cut = low < loop.start - loop.fade || high > loop.end;
    read_beyond(laps, tape, channel, START, is_cut && comes_up ? laps->reach : low - from - start,
                start, samples);
    pv_reverse(samples, start);
    read_beyond(laps, tape, channel, END, is_cut && comes_down ? laps->reach : from + end - high,
                count - end, samples + end);
    if (tape->reversed)
        pv_reverse(samples, count);
}
