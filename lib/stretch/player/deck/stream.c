#include "stretch/player/deck/stream.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

// Back at ratio 1, the read point slides onto a whole sample at this rate: 0.35 cents.
#define ALIGNING_RATE 2e-4

float *pv_deck_samples_create(pv_arena *arena, int count) {
    float *samples = PV_TAKE(arena, float, PV_RESAMPLE_REACH + count);
    return samples ? samples + PV_RESAMPLE_REACH : NULL;
}

pv_deck_stream pv_deck_stream_create(pv_arena *arena, const pv_timing *timing) {
    const pv_geometry *geometry = &timing->geometry;
    const int hop = pv_max(geometry->hop, geometry->longest_hop);
    pv_deck_stream stream = {
        .channels = timing->shape.channels,
        .capacity = 4 * (geometry->lead + hop + PV_STREAM_MARGIN) + 2 * PV_FASTEST_RATIO * PV_TICK,
        .lead = geometry->lead,
        .resampler = pv_resampler_create(arena),
    };
    for (int c = 0; c < stream.channels; c++)
        stream.samples[c] = pv_deck_samples_create(arena, stream.capacity);
    return stream;
}

void pv_deck_stream_restart(pv_deck_stream *stream, double ratio) {
    stream->ready = 0;
    stream->ratio = ratio;
    for (int c = 0; c < stream->channels; c++)
        pv_zero(stream->samples[c] - PV_RESAMPLE_REACH, PV_RESAMPLE_REACH + 2 * stream->lead);
}

void pv_deck_stream_make_room(pv_deck_stream *stream, int hop, float **at_centre) {
    const int span = 2 * stream->lead;
    if (stream->ready + span > stream->capacity) {
        const int used = pv_min((int)stream->read - PV_RESAMPLE_REACH, stream->ready);
        stream->ready -= used;
        stream->read -= used;
        for (int c = 0; c < stream->channels; c++)
            pv_copy(stream->samples[c], stream->samples[c] + used, stream->ready + span - hop);
    }
    for (int c = 0; c < stream->channels; c++) {
        pv_zero(stream->samples[c] + stream->ready + span - hop, hop);
        at_centre[c] = stream->samples[c] + pv_deck_stream_centre(stream);
    }
}

void pv_deck_stream_read(pv_deck_stream *stream, float *const *samples, double last_ratio,
                         float *const *outputs) {
    const double off_sample = round(stream->read) - stream->read;
    const bool unshifted = last_ratio == 1 && stream->ratio == 1;
    if (unshifted && off_sample == 0) {
        for (int c = 0; c < stream->channels; c++)
            pv_copy(outputs[c], samples[c] + (int)stream->read, PV_TICK);
        stream->read += PV_TICK;
        return;
    }
    const double slide =
        unshifted ? pv_clamp(off_sample / PV_TICK, -ALIGNING_RATE, ALIGNING_RATE) : 0;
    const double step = last_ratio + slide, bend = (stream->ratio - last_ratio) / (2 * PV_TICK);
    double places[PV_TICK];
    for (int i = 0; i < PV_TICK; i++)
        places[i] = stream->read + i * (step + i * bend);
    pv_resample(stream->resampler, outputs, samples, stream->channels, places, PV_TICK);
    stream->read += PV_TICK * (step + PV_TICK * bend);
    if (unshifted && fabs(slide) < ALIGNING_RATE)
        stream->read = round(stream->read);
}
