// Lazzarini 4.2, after McAulay and Quatieri: as `linear`, but an oscillator's phase also makes the
// measured step from frame to frame, multiplied by the stretch.
#include "dsp/numbers.h"
#include "stretch/additive/tracks.h"
#include "stretch/spectral/vocoder.h"

// Frames that hardly move differ by little but the error of measuring, which must not be magnified.
#define MOST_SCALING 4.0f

static float steer_phase(const pv_tracks *tracks, const pv_frame *frame, int slot, float glided,
                         float moved) {
    const float hop = (float)tracks->bank.hop, advance = (float)frame->advance;
    if (frame->jumped || advance <= 0)
        return 0;
    const float miss = pv_wrap_turns(tracks->phase[slot] - moved);
    const float step = miss * pv_minf(hop / advance, MOST_SCALING);
    if (!frame->settling || tracks->remap.moves)
        return step;
    const float most = pv_settling_turns(tracks->hop_seconds);
    return step + pv_clampf(pv_wrap_turns(tracks->phase[slot] - glided - step), -most, most);
}

static void *create(pv_arena *arena, const pv_shape *shape) {
    pv_tracks *tracks = pv_tracks_create(arena, shape, PV_SEARCH_MAXIMA);
    if (tracks)
        tracks->steer_phase = steer_phase;
    return tracks;
}

const pv_mode pv_mode_cubic = {
    .name = "cubic",
    .size = 2048,
    .live_size = 2048,
    .resynthesises = true,
    .measure = pv_tracks_measure,
    .create = create,
    .step = pv_tracks_step,
};
