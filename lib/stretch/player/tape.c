#include "stretch/player/tape.h"

#include "dsp/fade.h"
#include "dsp/predict.h"
#include "dsp/vector.h"

// The end of a loop fades, over 4 ms, into a backward prediction of its start. So an attack on the
// first sample stays whole, and a loop that already fits is left as it is.
#define SEAM_SECONDS 0.004
enum { LONGEST_SEAM = 1024 };

pv_tape pv_tape_create(pv_arena *arena, int channels, double rate) {
    pv_tape tape = {.channels = channels};
    tape.longest_seam = pv_min((int)(SEAM_SECONDS * rate), LONGEST_SEAM);
    tape.lead_ins = PV_TAKE(arena, float, channels *tape.longest_seam);
    tape.lead_in_known = PV_TAKE(arena, bool, channels);
    return tape;
}

void pv_tape_set_loop(pv_tape *tape, int64_t start, int64_t length) {
    tape->loop_start = start;
    tape->loop_length = length;
    memset(tape->lead_in_known, 0, (size_t)tape->channels * sizeof(bool));
}

PV_LOCAL_KERNEL(reverse, (float *samples, int count), (samples, count)) {
    float *last = samples + count - 1;
#pragma omp simd
    for (long i = 0; i < count / 2; i++) {
        const float early = samples[i];
        samples[i] = last[-i];
        last[-i] = early;
    }
}

// Element i is the sample i + 1 before the loop's start.
static const float *lead_in(pv_tape *tape, int channel) {
    float *predicted = tape->lead_ins + channel * tape->longest_seam;
    if (!tape->lead_in_known[channel]) {
        float signal[PV_PREDICT_MOST_KNOWN + LONGEST_SEAM];
        const int known = (int)pv_clamp((double)tape->loop_length, 1, PV_PREDICT_MOST_KNOWN);
        tape->source.read(tape->source.owner, channel, tape->loop_start, known, signal);
        reverse(signal, known);
        pv_predict(signal, known, tape->longest_seam);
        pv_copy(predicted, signal + known, tape->longest_seam);
        tape->lead_in_known[channel] = true;
    }
    return predicted;
}

// Reads within one lap, `offset` samples into it.
static void read_lap(pv_tape *tape, int channel, int64_t offset, int count, float *samples) {
    tape->source.read(tape->source.owner, channel, tape->loop_start + offset, count, samples);
    const int64_t half_lap = tape->loop_length / 2, left = tape->loop_length - offset;
    const int seam = half_lap < tape->longest_seam ? (int)half_lap : tape->longest_seam;
    if (left - count >= seam)
        return;
    const float *predicted = lead_in(tape, channel);
    for (int i = left > seam ? (int)(left - seam) : 0; i < count; i++) {
        const int to_go = (int)left - i;
        samples[i] += pv_fade(1 - (float)to_go / (float)seam) * (predicted[to_go - 1] - samples[i]);
    }
}

static void read_loop(pv_tape *tape, int channel, int64_t first, int count, float *samples) {
    const int64_t length = tape->loop_length;
    int64_t offset = ((first - tape->loop_start) % length + length) % length;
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

void pv_tape_read(pv_tape *tape, int channel, int64_t first, int count, float *samples) {
    if (tape->reversed)
        first = -(first + count - 1);
    if (tape->loop_length)
        read_loop(tape, channel, first, count, samples);
    else
        tape->source.read(tape->source.owner, channel, first, count, samples);
    if (tape->reversed)
        reverse(samples, count);
}

int64_t pv_tape_end(const pv_tape *tape) {
    if (tape->loop_length)
        return INT64_MAX;
    return tape->reversed ? 1 : tape->source.length(tape->source.owner);
}

void pv_tape_read_mono(pv_tape *tape, int64_t first, int count, float *samples, float *scratch) {
    const float odd_weight = 0.6f; // unequal, so that a pair in opposite phase does not vanish
    pv_tape_read(tape, 0, first, count, samples);
    for (int c = 1; c < tape->channels; c++) {
        pv_tape_read(tape, c, first, count, scratch);
        pv_add_scaled(samples, scratch, c % 2 ? odd_weight : 1, count);
    }
}
