#include "stretch/auto/live/limiter.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#define MEMORY_SECONDS 0.2f // long enough for beats, which turning moves, to even out
#define GLIDE_SECONDS 0.02f // quick, for a short loop builds up within 0.1 s
#define MOST_GAIN 1.03f     // in power. Feedback of 0.95 leaves room for 1.1
#define DEEPEST_CUT 0.5f    // likewise
enum { FURTHEST_PACE = 4 }; // times faster or slower than the stream, the tape says too little

static float energy_of(const float *samples, int count) {
    float energy;
    pv_dot(&energy, samples, samples, count);
    return energy;
}

// The stream is finished where the next frame will not reach. The tape that this frame has moved
// over, up to the same place, is what that part stands for.
static void compare(pv_limiter *limiter, const pv_frame *frame, int channel, float *scratch) {
    const int end = frame->next_hop - frame->next_lead, finished = frame->lead + end;
    const int passed = (int)frame->advance;
    const double *mix = frame->tone->mix;
    const float asked = (float)fmax(mix[PV_SINES], fmax(mix[PV_NOISE], mix[PV_ATTACKS]));
    pv_tape_read_with_offset(frame->tape, channel, frame->centre + end - passed, passed, scratch);
    limiter->taken += asked * asked * energy_of(scratch, passed) * (float)finished / (float)passed;
    limiter->given +=
        energy_of(frame->stream[channel] - frame->lead, finished) / (limiter->gain * limiter->gain);
}

void pv_limiter_follow(pv_limiter *limiter, const pv_plan *plan, const pv_frame *frame,
                       const pv_groups *groups, int head, float *scratch) {
    const float seconds = (float)(frame->hop / (frame->pitch * plan->rate));
    const float kept = pv_maxf(0, 1 - seconds / MEMORY_SECONDS);
    const bool can_compare = frame->advance * FURTHEST_PACE >= frame->hop &&
                             frame->advance <= pv_min(frame->hop * FURTHEST_PACE, plan->size);
    limiter->given *= can_compare ? kept : 0;
    limiter->taken *= can_compare ? kept : 0;
    // With what is to come on both sides, its leak into the hush before it counts for nothing.
    float coming = PV_TINY;
    PV_EACH_OF_GROUP (c, groups, can_compare ? head : -1) {
        const int count = (int)fmin((double)frame->known - (double)frame->centre, plan->size / 2.0);
        pv_tape_read(frame->tape, c, frame->centre, count, scratch);
        coming += energy_of(scratch, count);
        compare(limiter, frame, c, scratch);
    }
    const float allowed = (MOST_GAIN * limiter->taken + coming) / (limiter->given + coming);
    const float wanted = sqrtf(pv_clampf(allowed, DEEPEST_CUT, 1));
    limiter->gain = wanted + pv_maxf(0, 1 - seconds / GLIDE_SECONDS) * (limiter->gain - wanted);
}
