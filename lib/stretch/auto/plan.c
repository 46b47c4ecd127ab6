#include "stretch/auto/plan.h"

#include "dsp/numbers.h"
#include "stretch/auto/windows/decimated.h"

enum { USUAL_MAIN_SIZE = 2048 }; // 46 ms: the longest that follows speech
// Chords have close partials up to about 8 kHz, which half the rate holds.
#define LOW_HZ 8000.0
enum { USUAL_FACTOR = 2 };
// 1.5 ms. A longer step is cheaper, but sees a vibrato later. The bands then reach 5.5 kHz.
enum { USUAL_BAND_STEP = 64, LEAST_BAND_STEP = 32 };
#define MOST_SLIP 1.5 // halves of the shortest hop, between the source and the stream: 4.4 ms
#define RACING 8.0    // a speed. Attacks then crowd, and each needs a frame to itself

// A third of the hop is left for the crossfade.
static int longest_hop_for(int lead) {
    return lead * 3 / 2;
}

pv_plan pv_plan_for(const pv_shape *shape) {
    const int usual = pv_max(pv_size_for_rate(USUAL_MAIN_SIZE, shape->rate), PV_SMALLEST_WINDOW);
    int size = shape->size, doublings = 0;
    for (; size > usual && doublings < PV_MOST_DOUBLINGS; size /= 2)
        doublings++;
    const int factor = pv_max(pv_size_for_rate(USUAL_FACTOR, shape->rate), 1);
    const int band_step = pv_max(pv_size_for_rate(USUAL_BAND_STEP, shape->rate), LEAST_BAND_STEP);
    const int hop = size / (2 * shape->overlap);
    const int lead = shape->live ? size * 11 / 64 : size / 4; // live, the most that fits in 50 ms
    const double low_bins =
        fmin(LOW_HZ * size / shape->rate, PV_DECIMATED_FLAT * size / factor / 2);
    return (pv_plan){
        .channels = shape->channels,
        .rate = shape->rate,
        .live = shape->live,
        .together = shape->linking == PV_CHANNELS_TOGETHER,
        .size = size,
        .bins = size / 2 + 1,
        .hop = hop,
        .longest_hop = pv_max(hop, shape->live ? longest_hop_for(lead) : lead * 9 / 8),
        .lead = lead,
        .doublings = doublings,
        .low_bins = doublings ? (int)low_bins / PV_BIN_STEP * PV_BIN_STEP : 0,
        .factor = factor,
        .long_size = (size << doublings) / factor,
        .band_step = band_step,
    };
}

// The hop is counted in halves of the shortest. Live input has two, and an array four. That is down
// to three where frames slip far, and two for a voice, which changes quickly. There is one more for
// each octave up, where the stream is used faster. Steps of an eighth spare the tables that go with
// each length.
pv_stride pv_plan_stride(const pv_plan *plan, double pitch, double speed, bool for_voice,
                         int most_lead) {
    if (speed > RACING && plan->hop < most_lead)
        return (pv_stride){plan->hop, plan->hop};
    const double for_array = pv_clamp(MOST_SLIP / (fabs(speed - 1) + PV_TINY), 3, 4);
    const double halves = (plan->live || for_voice ? 2 : for_array) + log2(fmax(pitch, 1));
    const int hop = pv_min((int)lround(4 * halves) * plan->hop / 8, plan->longest_hop);
    return (pv_stride){pv_min(hop, longest_hop_for(most_lead)), most_lead};
}
