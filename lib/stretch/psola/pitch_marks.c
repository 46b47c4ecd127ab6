#include "stretch/psola/pitch_marks.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#define SEARCH_SECONDS 0.008     // between searches for the period; each mark only refines it
#define LEAST_SPAN_SECONDS 0.006 // of sound is compared, however short the period
#define SPAN_PERIODS 1.1
#define LEEWAY 0.015     // of the rough period, either way, besides that of its coarse rate
#define PULL 0.85        // of the way to its pulse, a mark is moved at each search
#define NUDGES 3.0       // so many times between searches, it could get there
#define TILT 0.97f       // of the last sample is taken off, so that the upper formants have a say
enum { MOST_STEPS = 8 }; // a mark that is more periods away is found afresh

pv_pitch_marks pv_pitch_marks_create(pv_arena *arena, double rate) {
    const pv_periodicity periodicity = pv_periodicity_create(arena, rate);
    const int room = 3 * (periodicity.longest + periodicity.factor);
    return (pv_pitch_marks){.periodicity = periodicity,
                            .search_step = (int)(SEARCH_SECONDS * rate),
                            .least_span = (int)(LEAST_SPAN_SECONDS * rate),
                            .early = PV_TAKE(arena, float, room),
                            .late = PV_TAKE(arena, float, room),
                            .scratch = PV_TAKE(arena, float, room)};
}

void pv_pitch_marks_restart(pv_pitch_marks *marks) {
    marks->last = (pv_mark){0};
    marks->rough = marks->astray = 0;
    marks->searched = INFINITY;
}

static double rough_period(pv_pitch_marks *marks, pv_reading reading, double place) {
    if (fabs(place - marks->searched) >= marks->search_step) {
        marks->rough = pv_periodicity_find(&marks->periodicity, reading, place, marks->rough);
        marks->searched = place;
    }
    return marks->rough;
}

// The lag at which the waveform around `place` repeats best, to a fraction of a sample.
static double exact_period(const pv_pitch_marks *marks, pv_reading reading, double place,
                           double rough) {
    const int leeway = (int)(LEEWAY * rough) + marks->periodicity.factor / 2 + 1,
              lags = 2 * leeway + 1;
    const int span = pv_max((int)(SPAN_PERIODS * rough), marks->least_span);
    const int shortest = (int)rough - leeway;
    const int64_t first =
        pv_reading_fit(reading, llround(place) - span / 2, span + shortest + lags);
    float *alike = marks->scratch, energy;
    const float *late = marks->late;
    pv_reading_get(reading, first, span, marks->early, marks->scratch);
    pv_reading_get(reading, first + shortest, span + lags, marks->late, marks->scratch);
    pv_dot(&energy, late, late, span);
    int best = 1;
    for (int i = 0; i < lags; i++) {
        pv_dot(alike + i, marks->early, late + i, span);
        alike[i] /= sqrtf(pv_maxf(energy, PV_TINY));
        energy += late[i + span] * late[i + span] - late[i] * late[i];
        best = i > 0 && i < lags - 1 && (i == 1 || alike[i] > alike[best]) ? i : best;
    }
    const float between = pv_vertex(alike[best - 1], alike[best], alike[best + 1], PV_TINY);
    const bool is_peak = alike[best] >= alike[best - 1] && alike[best] >= alike[best + 1];
    return is_peak ? (double)(shortest + best) + between : rough;
}

// The first Fourier coefficient of the power, over two periods under a Hann window.
PV_LOCAL_KERNEL(weigh_pulse, (float *sum, const float *x, float per_period, int count),
                (sum, x, per_period, count)) {
    float re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
    for (int i = 0; i < count; i++) {
        const float turns = (float)i * per_period, sample = x[i + 1] - TILT * x[i];
        const float power = sample * sample * (1 - pv_cos_turns(turns / 2));
        re += power * pv_cos_turns(turns);
        im += power * pv_sin_turns(turns);
    }
    sum[0] = re;
    sum[1] = im;
}

// From `place` to the nearest pulse, which is where a period has its power.
static double way_to_pulse(const pv_pitch_marks *marks, pv_reading reading, double place,
                           double period) {
    const int count = (int)(2 * period);
    const int64_t first = pv_reading_fit(reading, llround(place - period), count + 1);
    float sum[2];
    pv_reading_get(reading, first, count + 1, marks->early, marks->scratch);
    weigh_pulse(sum, marks->early, (float)(1 / period), count);
    const double turns = pv_angle_turns(sum[1], sum[0]) + ((double)first - place) / period;
    return (turns - round(turns)) * period;
}

static pv_mark first_mark(pv_pitch_marks *marks, pv_reading reading, double place) {
    const double rough = rough_period(marks, reading, place);
    if (rough == 0)
        return (pv_mark){.place = place};
    const double period = exact_period(marks, reading, place - rough / 2, rough);
    const double way = way_to_pulse(marks, reading, place, period);
    const double nudge = way < 0 ? way + period : way;
    return (pv_mark){place + nudge, period, nudge};
}

static pv_mark next_mark(pv_pitch_marks *marks, pv_reading reading, pv_mark mark) {
    const double searched = marks->searched;
    const double rough = rough_period(marks, reading, mark.place + mark.period / 2);
    if (rough == 0)
        return (pv_mark){0};
    const double period = exact_period(marks, reading, mark.place, rough);
    if (marks->searched != searched)
        marks->astray = PULL * way_to_pulse(marks, reading, mark.place + period, period);
    // A little at each mark, since a grain that changed its shape at once would be heard.
    const double nudge = marks->astray * fmin(NUDGES * period / marks->search_step, 1);
    marks->astray -= nudge;
    return (pv_mark){mark.place + period + nudge, period, mark.nudge + nudge};
}

pv_mark pv_pitch_marks_near(pv_pitch_marks *marks, pv_reading reading, double place,
                            double latest) {
    pv_mark mark = marks->last;
    mark.nudge = 0;
    if (mark.period == 0 || fabs(place - mark.place) > MOST_STEPS * mark.period)
        return marks->last = first_mark(marks, reading, place);
    while (mark.period > 0 && mark.place + mark.period / 2 < place &&
           mark.place + mark.period < latest)
        mark = next_mark(marks, reading, mark);
    return marks->last = mark.period > 0 ? mark : (pv_mark){.place = place};
}
