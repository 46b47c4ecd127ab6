#include "dsp/offset.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#define BRIEF_DOUBT 1e4 // times its variance: a brief window lets bass in
#define DRIFT 0.01      // of a window's variance adds to the doubt: some 2 s of memory
#define SURE 100.0      // times the doubt: a variance whose music could have moved the estimate
#define AT_REST 1e-12   // of the squared reference: a power that is only rounding
#define FORGETTING 0.95 // of the loudest variance, a brief window: 5 dB a second
#define FLAT 25.0       // times its variance: a first cell whose squared mean is more is an offset
enum { BRIEFS_A_WINDOW = 4 };

int pv_offset_window_at(double rate) {
    return (int)(PV_OFFSET_WINDOW * rate / PV_REFERENCE_RATE);
}

pv_offset_meter pv_offset_meter_create(int window, double tolerance) {
    const int brief = pv_max(window / BRIEFS_A_WINDOW / PV_OFFSET_CELL, 1) * PV_OFFSET_CELL;
    pv_offset_meter meter = {.tolerance = tolerance,
                             .doubt = INFINITY,
                             .brief = brief,
                             .window = BRIEFS_A_WINDOW * brief};
    pv_offset_meter_restart(&meter, meter.window);
    return meter;
}

int pv_offset_meter_restart(pv_offset_meter *meter, int length) {
    length = pv_max(pv_min(length, meter->window), 1);
    meter->cell = pv_min(length, PV_OFFSET_CELL);
    meter->fed = 0;
    meter->reference = (float)meter->estimate;
    meter->of_window = meter->of_brief = (pv_moments){0};
    return meter->length = length - length % meter->cell;
}

PV_LOCAL_KERNEL(sum_cell, (pv_moments * cell, const float *samples, float reference, int count),
                (cell, samples, reference, count)) {
    float sum = 0, squares = 0;
#pragma omp simd reduction(+ : sum, squares)
    for (int i = 0; i < count; i++) {
        sum += samples[i] - reference;
        squares += (samples[i] - reference) * (samples[i] - reference);
    }
    *cell = (pv_moments){count, sum, squares};
}

// `share` is where the cell's middle lies in the window, which is a parabola to the fourth power.
static void weigh(pv_moments *window, pv_moments cell, float share) {
    const double arch = share * (1 - share), weight = arch * arch * (arch * arch);
    window->weight += weight * cell.weight;
    window->sum += weight * cell.sum;
    window->squares += weight * cell.squares;
}

static double variance_of(pv_moments seen) {
    const double mean = seen.sum / seen.weight;
    return fmax(seen.squares / seen.weight - mean * mean, PV_TINY);
}

static void learn(pv_offset_meter *meter, pv_moments seen, bool is_brief) {
    const double news = meter->reference + seen.sum / seen.weight - meter->estimate;
    const double noise = variance_of(seen) * (is_brief ? BRIEF_DOUBT : 1);
    const bool has_plainly_changed = news * news > noise;
    if (is_brief && isinf(meter->doubt) && !has_plainly_changed) // too poor a first guess
        return;
    const double doubt = meter->doubt + (is_brief ? 0 : DRIFT * noise);
    const double trust = has_plainly_changed ? 1 : 1 / (1 + noise / doubt);
    meter->estimate += trust * news;
    const double rounding = AT_REST * meter->reference * meter->reference + PV_TINY;
    if (meter->estimate * meter->estimate < rounding) // so that silence is silence
        meter->estimate = 0;
    meter->doubt = trust * noise;
    const double change = meter->estimate - meter->certain;
    const bool is_exact = variance_of(seen) <= rounding;
    if (is_exact || change * change > meter->tolerance * fmax(SURE * meter->doubt, meter->loudest))
        meter->certain = (float)meter->estimate;
}

// `fed` already counts the cell.
static void take_cell(pv_offset_meter *meter, const float *samples) {
    const int into_brief = (meter->fed - meter->cell) % meter->brief + meter->cell;
    const float half = (float)meter->cell / 2;
    pv_moments cell;
    sum_cell(&cell, samples, meter->reference, meter->cell);
    weigh(&meter->of_window, cell, ((float)meter->fed - half) / (float)meter->length);
    weigh(&meter->of_brief, cell, ((float)into_brief - half) / (float)meter->brief);
    if (into_brief == meter->brief) {
        meter->loudest = fmax(FORGETTING * meter->loudest, fmin(variance_of(meter->of_brief), 1));
        learn(meter, meter->of_brief, true);
        meter->of_brief = (pv_moments){0};
    }
    if (meter->fed == meter->length) {
        learn(meter, meter->of_window, meter->length < meter->brief);
        pv_offset_meter_restart(meter, meter->window);
    }
}

void pv_offset_meter_feed(pv_offset_meter *meter, const float *samples, int count) {
    for (int run; count > 0; samples += run, count -= run) {
        const int held = meter->fed % meter->cell;
        run = pv_min(count, meter->cell - held);
        meter->fed += run;
        if (run < meter->cell)
            pv_copy(meter->pending + held, samples, run);
        if (held + run == meter->cell)
            take_cell(meter, held ? meter->pending : samples);
    }
}

pv_offset_filter pv_offset_filter_create(double rate) {
    return (pv_offset_filter){
        .meter = pv_offset_meter_create(pv_offset_window_at(rate), PV_OFFSET_FOR_ANALYSIS)};
}

// A stream that begins on an offset must not begin with a step, so its first sample has been taken
// for one. The first cell shows whether it was.
static void judge_first_cell(pv_offset_filter *filter) {
    const pv_moments seen = filter->meter.of_window;
    const double mean = seen.sum / seen.weight;
    const float offset = mean * mean > FLAT * variance_of(seen) ? filter->offset : 0;
    filter->offset = filter->leading = filter->meter.certain = offset;
    filter->meter.estimate = offset;
    filter->started = true;
}

// Two lags in a row, each of a window's length.
static void glide(pv_offset_filter *filter) {
    const float pace = 1 / (float)filter->meter.window, wanted = filter->meter.certain;
    const float before = filter->offset, leading = filter->leading;
    filter->offset += filter->slope * PV_OFFSET_CELL;
    filter->leading += pace * PV_OFFSET_CELL * (wanted - leading);
    if (filter->offset == before && filter->leading == leading) // as near as rounding lets it get
        filter->offset = filter->leading = wanted;
    filter->slope = pace * (filter->leading - filter->offset);
}

void pv_offset_filter_process(pv_offset_filter *filter, float *samples, int count) {
    for (int run; count > 0; samples += run, count -= run) {
        const int held = filter->meter.fed % PV_OFFSET_CELL;
        run = pv_min(count, PV_OFFSET_CELL - held);
        if (!filter->started && !held)
            filter->offset = samples[0];
        pv_offset_meter_feed(&filter->meter, samples, run);
        const float offset = filter->offset, slope = filter->slope;
        if (slope != 0)
            for (int i = 0; i < run; i++)
                samples[i] -= offset + slope * (float)(held + i);
        else if (offset != 0)
            pv_add_constant(samples, -offset, run);
        if (held + run == PV_OFFSET_CELL)
            (filter->started ? glide : judge_first_cell)(filter);
    }
}
