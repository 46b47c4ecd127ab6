#include "stretch/player/deck/offset_bypass.h"

#include "dsp/numbers.h"
#include "dsp/offset.h"
#include "dsp/vector.h"

#define GLIDE_SECONDS 0.02 // to a new estimate
#define ARRIVED 1e-7f      // the last bit of a loud sample
enum { SURVEYED_WINDOWS = 3, PIECE = 512 };

typedef struct {
    pv_offset_meter meter;
    float *sent; // to the stream, for the last `late` frames and this one
    float last_sent;
} channel;

struct pv_offset_bypass {
    int channels, window, late, newest;
    float glide;
    int surveyed; // windows
    int64_t next; // on the tape: what the meters are to hear
    channel *each;
};

pv_offset_bypass *pv_offset_bypass_create(pv_arena *arena, const pv_shape *shape,
                                          const pv_geometry *geometry) {
    pv_offset_bypass *bypass = PV_TAKE(arena, pv_offset_bypass, 1);
    channel *each = PV_TAKE(arena, channel, shape->channels);
    if (arena->failed)
        return NULL;
    const int window = pv_offset_window_at(shape->rate);
    *bypass = (pv_offset_bypass){
        .channels = shape->channels,
        .window = pv_offset_meter_create(window, PV_OFFSET_FOR_HEARING).window,
        .late = geometry->late / geometry->hop,
        .glide = (float)fmin(1, geometry->hop / (GLIDE_SECONDS * shape->rate)),
        .each = each,
    };
    for (int c = 0; c < shape->channels; c++)
        each[c].sent = PV_TAKE(arena, float, bypass->late + 1);
    return bypass;
}

static int64_t start_of(const pv_frame *frame) {
    return frame->known == INT64_MAX ? pv_tape_start(frame->tape) : 0;
}

static int64_t end_of(const pv_frame *frame) {
    return frame->known == INT64_MAX ? pv_tape_end(frame->tape) : frame->known;
}

// Returns where the window ends.
static int64_t begin_window(pv_offset_bypass *bypass, int64_t first, int length) {
    for (int c = 0; c < bypass->channels; c++)
        length = pv_offset_meter_restart(&bypass->each[c].meter, length);
    bypass->next = first;
    return first + length;
}

static void measure_until(pv_offset_bypass *bypass, pv_tape *tape, int64_t end) {
    for (int count; bypass->next < end; bypass->next += count) {
        count = (int)fmin(PIECE, (double)(end - bypass->next));
        for (int c = 0; c < bypass->channels; c++) {
            float samples[PIECE];
            pv_tape_read_with_offset(tape, c, bypass->next, count, samples);
            pv_offset_meter_feed(&bypass->each[c].meter, samples, count);
        }
    }
}

// Takes in the sound to come, or else what has passed; the nearest last, so that it counts most.
static void survey(pv_offset_bypass *bypass, const pv_frame *frame, int windows) {
    const int64_t start = start_of(frame), end = end_of(frame);
    const int length = (int)pv_clamp((double)(end - start), 0, bypass->window);
    const int64_t nearest =
        (int64_t)pv_clamp((double)frame->centre, (double)start, (double)(end - length));
    const int64_t step = nearest + 2 * (int64_t)length <= end ? length : -length;
    if (!bypass->surveyed)
        bypass->next = start;
    while (bypass->surveyed < windows) {
        const int64_t first = nearest + (SURVEYED_WINDOWS - ++bypass->surveyed) * step;
        if (length > 0 && first >= start && first + length <= end)
            measure_until(bypass, frame->tape, begin_window(bypass, first, length));
    }
}

static void forget(pv_offset_bypass *bypass) {
    for (int c = 0; c < bypass->channels; c++)
        bypass->each[c].meter = pv_offset_meter_create(bypass->window, PV_OFFSET_FOR_HEARING);
    bypass->surveyed = 0;
}

void pv_offset_bypass_prepare(pv_offset_bypass *bypass, const pv_frame *frame, double share) {
    if (share == 0)
        forget(bypass);
    survey(bypass, frame, (int)lround(fmin(share, 1) * SURVEYED_WINDOWS));
}

// Keeps half a window ahead of the frames. Each sample counts once, however slowly they move, and
// the work a frame is bounded, however fast.
static void follow(pv_offset_bypass *bypass, const pv_frame *frame) {
    const int64_t start = start_of(frame), end = end_of(frame);
    const int64_t behind = frame->centre - bypass->window / 2;
    const int left = bypass->window - bypass->each->meter.fed;
    if (frame->jumped || (left == bypass->window && bypass->next < behind))
        begin_window(bypass, behind > start ? behind : start, bypass->window);
    const int64_t allowed = bypass->next + pv_min(2 * frame->hop, left);
    const int64_t wanted = end < behind + bypass->window ? end : behind + bypass->window;
    measure_until(bypass, frame->tape, allowed < wanted ? allowed : wanted);
}

// Over the hop around the frame's centre, and as late as the mode's own sound.
static void add_to_stream(pv_offset_bypass *bypass, const pv_frame *frame, int c, float value) {
    channel *ch = bypass->each + c;
    const int before = frame->hop - frame->hop / 2, hop = before + frame->next_hop / 2;
    if (frame->first)
        pv_fill(ch->sent, ch->last_sent = value, bypass->late + 1);
    ch->sent[bypass->newest] = value;
    const float from = ch->last_sent, to = ch->sent[(bypass->newest + 1) % (bypass->late + 1)];
    const float slope = (to - from) / (float)hop;
    float *stream = frame->stream[c] - before;
    if (from != 0 || to != 0)
        for (int i = 0; i < hop; i++)
            stream[i] += from + slope * (float)i;
    ch->last_sent = to;
}

// The source has been deleted, or cut short of the playhead, and its offset has to go with it.
static bool is_stranded(const pv_offset_bypass *bypass, const pv_frame *frame) {
    const pv_bounds *range = &frame->tape->range;
    const int64_t place = frame->tape->reversed ? -frame->centre : frame->centre;
    return range->bounded && !pv_loops(range->loop) &&
           (!range->source_length || place - bypass->window > range->source_length);
}

void pv_offset_bypass_carry(pv_offset_bypass *bypass, const pv_frame *frame, bool held,
                            float gain) {
    pv_tape *tape = frame->tape;
    const bool stranded = is_stranded(bypass, frame);
    if (stranded || (frame->first && held))
        forget(bypass);
    else if (!held && (frame->first || bypass->surveyed < SURVEYED_WINDOWS))
        survey(bypass, frame, SURVEYED_WINDOWS);
    else if (!held)
        follow(bypass, frame);
    if (frame->first)
        pv_zero(tape->offsets, bypass->channels);
    bypass->newest = (bypass->newest + 1) % (bypass->late + 1);
    for (int c = 0; c < bypass->channels; c++) {
        const float wanted = bypass->each[c].meter.certain;
        const float kept = frame->first ? 0 : 1 - bypass->glide;
        const float left = kept * (tape->offsets[c] - wanted);
        if (!held || stranded)
            tape->offsets[c] = fabsf(left) < ARRIVED ? wanted : wanted + left;
        add_to_stream(bypass, frame, c, gain * tape->offsets[c]);
    }
}
