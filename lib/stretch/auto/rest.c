#include "stretch/auto/rest.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/spectral/colour.h"
#include "stretch/spectral/vocoder.h"

#define SILENT 1e-12f // -240 dB
#define FURTHEST_TURNS 0.5f
enum { GLANCE = 16 }; // samples

pv_rest pv_rest_create(pv_arena *arena, const pv_plan *plan) {
    return (pv_rest){.samples = PV_TAKE(arena, float, plan->size)};
}

static bool starts_silent(pv_rest *rest, const pv_plan *plan, const pv_frame *frame, int count) {
    const int64_t first = frame->centre - plan->size / 2;
    count = frame->known - count < first ? (int)(frame->known - first) : count;
    for (int c = 0; c < plan->channels; c++) {
        pv_tape_read(frame->tape, c, first, count, rest->samples);
        if (pv_peak_of(rest->samples, count) > SILENT)
            return false;
    }
    return true;
}

// All of the main window, as far as it is known. Where there is sound, a glance nearly always finds
// it.
static bool is_silent(pv_rest *rest, const pv_plan *plan, const pv_frame *frame) {
    return starts_silent(rest, plan, frame, GLANCE) && starts_silent(rest, plan, frame, plan->size);
}

static bool is_uncoloured(const pv_frame *frame) {
    return frame->top == 1 && !pv_colour_moves_formants(frame) && !pv_tone_is_mixed(frame->tone);
}

bool pv_rest_follow(pv_rest *rest, const pv_plan *plan, const pv_frame *frame, pv_frame *missed) {
    const bool rested = rest->rests && !frame->first;
    if (frame->first || frame->fresh)
        rest->unsettled = 0;
    else if (pv_slips(frame) && !(rested && frame->jumped)) // a jump at rest is only a crossfade
        rest->unsettled = FURTHEST_TURNS + pv_settling_turns(1);
    else if (frame->settling)
        rest->unsettled -= pv_settling_turns((float)(frame->hop / plan->rate));
    rest->rests = (frame->settling && rest->unsettled <= 0 && is_uncoloured(frame)) ||
                  is_silent(rest, plan, frame);
    if (rest->rests)
        rest->unsettled = 0;
    // After a jump, the last frame's place may no longer be on the tape.
    *missed = frame->jumped ? *frame : rest->last;
    missed->centre -= frame->jumped ? frame->hop : 0;
    rest->last = *frame;
    if (rest->rests || !rested)
        return false;
    missed->jumped = missed->fresh = true;
    missed->known = frame->known;
    missed->tone = frame->tone;
    missed->stream = NULL;
    return true;
}
