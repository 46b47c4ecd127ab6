#include "stretch/player/deck/lanes.h"

#include "dsp/numbers.h"

struct pv_lane {
    void *mode_state, *transients_state;
    pv_tape tape; // of its own channel, if there are several lanes
    pv_frame frame;
};

static int count_for(const pv_shape *shape) {
    return shape->linking == PV_CHANNELS_APART ? shape->channels : 1;
}

static pv_shape shape_of_lane(const pv_shape *shape, int index) {
    pv_shape own = *shape;
    own.channels /= count_for(shape);
    own.seed += (uint32_t)index; // the same noise in each would draw them together
    return own;
}

pv_geometry pv_lanes_measure(const pv_mode *mode, const pv_shape *shape) {
    const pv_shape own = shape_of_lane(shape, 0);
    pv_geometry geometry = mode->measure(&own);
    geometry.steps *= count_for(shape);
    return geometry;
}

pv_mode_lanes pv_lanes_create(pv_arena *arena, const pv_stretch_settings *settings,
                              const pv_shape *shape) {
    const pv_mode_lanes lanes = {.mode = pv_mode_of(settings),
                                 .transients = pv_transients_of(settings),
                                 .geometry = pv_lanes_measure(pv_mode_of(settings), shape),
                                 .each = PV_TAKE(arena, pv_lane, count_for(shape)),
                                 .count = count_for(shape)};
    for (int i = 0; i < lanes.count && !arena->failed; i++) {
        const pv_shape own = shape_of_lane(shape, i);
        lanes.each[i].mode_state = lanes.mode->create(arena, &own);
        if (lanes.transients)
            lanes.each[i].transients_state = lanes.transients->create(arena, &own, &lanes.geometry);
    }
    return lanes;
}

static pv_frame frame_for(pv_mode_lanes *lanes, int index, const pv_frame *frame) {
    pv_frame own = *frame;
    if (lanes->count > 1) {
        lanes->each[index].tape = pv_tape_of_channel(frame->tape, index);
        own.tape = &lanes->each[index].tape;
        own.stream += index;
    }
    return own;
}

// All lanes share the stream, so the shortest stride is taken.
pv_stride pv_lanes_choose_stride(const pv_mode_lanes *lanes, double pitch, bool first,
                                 int most_lead) {
    pv_stride shortest = {lanes->geometry.hop, most_lead};
    for (int i = 0; i < lanes->count && lanes->mode->choose_stride; i++) {
        const pv_stride own =
            lanes->mode->choose_stride(lanes->each[i].mode_state, pitch, first, most_lead);
        shortest = i == 0 || own.hop < shortest.hop ? own : shortest;
    }
    return shortest;
}

void pv_lanes_prepare(pv_mode_lanes *lanes, const pv_frame *frame, double share) {
    for (int i = 0; i < lanes->count && lanes->transients && lanes->transients->prepare; i++) {
        const pv_frame own = frame_for(lanes, i, frame);
        lanes->transients->prepare(lanes->each[i].transients_state, &own, share);
    }
}

void pv_lanes_look_ahead(pv_mode_lanes *lanes, const pv_frame *frame, int reach,
                         pv_attack_ahead *attacks) {
    for (int i = 0; i < lanes->count; i++) {
        const pv_frame own = frame_for(lanes, i, frame);
        pv_attack_ahead found[2];
        lanes->transients->look_ahead(lanes->each[i].transients_state, &own, reach, found);
        for (int n = 0; n < 2; n++)
            attacks[n] = i == 0 || found[n].distance < attacks[n].distance ? found[n] : attacks[n];
    }
}

void pv_lanes_begin(pv_mode_lanes *lanes, pv_frame *frame, int64_t earliest) {
    const pv_frame *soonest = &lanes->each->frame;
    for (pv_lane *lane = lanes->each; lane < lanes->each + lanes->count; lane++) {
        pv_frame own = frame_for(lanes, (int)(lane - lanes->each), frame);
        own.advance = own.centre - lane->frame.centre;
        if (lanes->transients)
            lanes->transients->steer(lane->transients_state, &own);
        own.centre = own.centre < earliest ? earliest : own.centre;
        own.centre = own.centre > own.latest ? own.latest : own.centre;
        own.advance = own.first ? own.hop : own.centre - lane->frame.centre;
        lane->frame = own;
        soonest = own.attack < soonest->attack ? &lane->frame : soonest;
    }
    *frame = *soonest;
}

void pv_lanes_step(pv_mode_lanes *lanes, int step) {
    const int steps = lanes->geometry.steps / lanes->count;
    pv_lane *lane = lanes->each + step / steps;
    lanes->mode->step(lane->mode_state, &lane->frame, step % steps);
}
