#include "check.h"

#include "dsp/band_predictor.h"
#include "dsp/continuation.h"
#include "dsp/fft.h"
#include "dsp/numbers.h"
#include "dsp/offset.h"
#include "dsp/random.h"
#include "dsp/reframe.h"
#include "dsp/ring.h"
#include "dsp/vector.h"
#include "dsp/window.h"

static float *noise(pv_arena *arena, pv_random *random, int count) {
    float *samples = PV_TAKE(arena, float, count);
    for (int i = 0; i < count; i++)
        samples[i] = pv_uniform(random);
    return samples;
}

TEST(fft_matches_the_centred_dft_and_inverts) {
    pv_random random = pv_random_seeded(1);
    for (int size = 8; size <= 1024; size *= 2) {
        pv_arena arena = {0};
        pv_fft *fft = pv_fft_create(&arena, size);
        pv_spectrum spectrum = pv_spectrum_create(&arena, size);
        const float *frame = noise(&arena, &random, size), *window = pv_hann_create(&arena, size);
        const int middle = size / 2;
        pv_fft_forward(fft, frame, window, spectrum);
        for (int k = 0; k <= middle; k++) {
            double re = 0, im = 0;
            for (int i = 0; i < size; i++) {
                re += frame[i] * window[i] * cos(PV_TAU * k * (i - middle) / size);
                im -= frame[i] * window[i] * sin(PV_TAU * k * (i - middle) / size);
            }
            assert_near(spectrum.re[k], re, 2e-5);
            assert_near(spectrum.im[k], im, 2e-5);
        }
        const float *back = pv_fft_inverse(fft, spectrum);
        for (int i = 0; i < size; i++)
            assert_near(back[i] / size, frame[i] * window[i], 1e-6);
        pv_arena_release(&arena);
    }
}

TEST(the_low_bins_alone_are_the_same_bins) {
    enum { SIZE = 256 };
    pv_arena arena = {0};
    pv_random random = pv_random_seeded(2);
    pv_fft *fft = pv_fft_create(&arena, SIZE);
    const pv_spectrum all = pv_spectrum_create(&arena, SIZE),
                      low = pv_spectrum_create(&arena, SIZE);
    const float *frame = noise(&arena, &random, SIZE);
    pv_fft_forward(fft, frame, NULL, all);
    for (int bins = 1; bins <= SIZE / 2 + 1; bins++) {
        pv_spectrum_clear(low, bins);
        pv_fft_forward_low(fft, frame, NULL, low, bins);
        for (int k = 0; k < bins; k++) {
            assert_near(low.re[k], all.re[k], 1e-5);
            assert_near(low.im[k], all.im[k], 1e-5);
        }
    }
    pv_arena_release(&arena);
}

TEST(a_halved_spectrum_is_that_of_the_half_frame) {
    enum { SIZE = 512, BINS = 100 };
    pv_arena arena = {0};
    pv_random random = pv_random_seeded(3);
    const pv_spectrum whole = pv_spectrum_create(&arena, SIZE),
                      half = pv_spectrum_create(&arena, SIZE),
                      halved = pv_spectrum_create(&arena, SIZE);
    const float *frame = noise(&arena, &random, SIZE);
    const pv_halver halver = pv_halver_create(&arena, BINS);
    pv_fft_forward(pv_fft_create(&arena, SIZE), frame, pv_hann_create(&arena, SIZE), whole);
    pv_fft_forward(pv_fft_create(&arena, SIZE / 2), frame + SIZE / 4,
                   pv_hann_create(&arena, SIZE / 2), half);
    pv_halve(&halver, halved, whole, BINS);
    for (int k = 0; k < BINS; k++) { // which are about 3 in size
        assert_near(halved.re[k], half.re[k], 0.02);
        assert_near(halved.im[k], half.im[k], 0.02);
    }
    pv_arena_release(&arena);
}

enum { BAND_STEP = 64, BAND_STEPS = 200, BAND_SOUND = (BAND_STEPS + PV_SUBBAND_SPAN) * BAND_STEP };

// Forty partials, all within the bands, at a rate that is `slower` times lower.
static float crowded_chord(int sample, int slower) {
    double sum = 0;
    for (int k = 1; k <= 40; k++)
        sum += sin(0.005 * pow(k, 1.3) * sample * slower + k * k) / 40;
    return (float)sum;
}

static void split_chord(pv_arena *arena, pv_band_sample **groups) {
    for (int g = 0; g < PV_BAND_GROUPS; g++)
        groups[g] = PV_TAKE(arena, pv_band_sample, BAND_STEPS);
    const pv_subbands *bands = pv_subbands_create(arena, BAND_STEP);
    float chord[BAND_SOUND];
    for (int i = 0; i < BAND_SOUND; i++)
        chord[i] = crowded_chord(i, 1);
    for (int n = 0; n < BAND_STEPS; n++)
        pv_subbands_split(bands, chord + n * BAND_STEP, groups, n);
}

static void assert_joins_to_chord(pv_arena *arena, pv_band_sample *const *groups, int slower,
                                  double tolerance) {
    const int step = BAND_STEP / slower;
    const pv_subbands *bands = pv_subbands_create(arena, step);
    float joined[BAND_SOUND] = {0};
    for (int n = 0; n < BAND_STEPS; n++)
        pv_subbands_join(bands, joined + n * step, groups, n);
    for (int i = PV_SUBBAND_SPAN * step; i < BAND_STEPS * step; i++)
        assert_near(joined[i], crowded_chord(i, slower), tolerance);
}

TEST(subbands_join_to_the_sound_at_its_rate_and_at_half) {
    pv_arena arena = {0};
    pv_band_sample *groups[PV_BAND_GROUPS];
    split_chord(&arena, groups);
    assert_joins_to_chord(&arena, groups, 1, 3e-3);
    assert_joins_to_chord(&arena, groups, 2, 3e-3);
    pv_arena_release(&arena);
}

TEST(predicted_bands_carry_on_a_chord) {
    enum { MORE = 32, KNOWN = BAND_STEPS - MORE };
    pv_arena arena = {0};
    pv_band_sample *groups[PV_BAND_GROUPS];
    const pv_lanes headroom = (pv_lanes){0} + 4;
    split_chord(&arena, groups);
    for (int g = 0; g < PV_BAND_GROUPS; g++) {
        pv_band_predictor predictor;
        memset(groups[g] + KNOWN, 0, MORE * sizeof **groups);
        pv_band_predictor_fit(&predictor, groups[g] + KNOWN);
        pv_band_predictor_extend(&predictor, &headroom, groups[g] + KNOWN, MORE);
    }
    assert_joins_to_chord(&arena, groups, 1, 0.01); // of peaks of 0.4
    pv_arena_release(&arena);
}

static float power_in(const pv_band_sample *sample, int lane) {
    return sample->re[lane] * sample->re[lane] + sample->im[lane] * sample->im[lane];
}

// Each lane is a tone that turns to noise of another level at another moment; lane 0 to silence.
static float held_sound(int partials, int sample) {
    double sum = 0;
    for (int p = 1; p <= partials; p++)
        sum += sin(0.0187 * pow(p, 1.2) * sample + p) / partials;
    return (float)sum;
}

TEST(a_tone_and_a_chord_are_continued) {
    enum { COUNT = 1024 };
    pv_arena arena = {0};
    pv_continuation *continuation = pv_continuation_create(&arena, PV_REFERENCE_RATE, COUNT);
    const int history = pv_continuation_history(continuation);
    float *edge = PV_TAKE(&arena, float, history + COUNT) + history;
    for (int partials = 1; partials <= 20; partials += 19) {
        for (int i = -history; i < 0; i++)
            edge[i] = held_sound(partials, i);
        pv_continue(continuation, edge, history);
        for (int i = 0; i < COUNT; i++)
            assert_near(edge[i], held_sound(partials, i), 0.003);
    }
    pv_arena_release(&arena);
}

TEST(a_prediction_is_never_louder_than_what_it_follows) {
    enum { KNOWN = PV_BAND_HISTORY, ALL = KNOWN + 100 };
    const pv_lanes no_headroom = (pv_lanes){0} + 1;
    pv_random random = pv_random_seeded(7);
    for (int change = 0; change < KNOWN - 2; change++) {
        pv_band_sample x[ALL];
        pv_band_predictor predictor;
        float loudest[PV_LANES] = {0};
        for (int i = 0; i < KNOWN; i++)
            for (int b = 0; b < PV_LANES; b++) {
                const float level = (float)(b * b * b) / 50, angle = 0.3f * (float)(i * b);
                x[i].re[b] = i < change ? cosf(angle) : level * pv_uniform(&random);
                x[i].im[b] = i < change ? sinf(angle) : level * pv_uniform(&random);
                if (i >= KNOWN - PV_BAND_ORDER && b > 0)
                    loudest[b] = fmaxf(loudest[b], power_in(x + i, b));
            }
        pv_band_predictor_fit(&predictor, x + KNOWN);
        pv_band_predictor_extend(&predictor, &no_headroom, x + KNOWN, ALL - KNOWN);
        for (int i = KNOWN; i < ALL; i++)
            for (int b = 0; b < PV_LANES; b++)
                assert_true(power_in(x + i, b) <= 1.001f * loudest[b]);
    }
}

TEST(approximations_keep_their_stated_error) {
    pv_random random = pv_random_seeded(2);
    for (int i = 0; i < 100000; i++) {
        float x = 4 * pv_uniform(&random), y = pv_uniform(&random), level = expf(10 * x);
        assert_near(pv_sin_turns(x), sin(PV_TAU * x), 3e-7);
        assert_near(pv_cos_turns(x), cos(PV_TAU * x), 3e-7);
        assert_near(pv_angle_turns(y, x), atan2((double)y, (double)x) / PV_TAU, 1e-7);
        assert_near(pv_sqrt(level) / sqrt((double)level), 1, 3e-7);
        assert_near(pv_log2(level), log2((double)level), 3e-6);
        assert_near(pv_exp2(10 * x) / exp2((double)(10 * x)), 1, 4e-6);
    }
    assert_true(pv_sqrt(0) == 0 && pv_sqrt(INFINITY) > 1e19f);
}

TEST(ring_reads_silence_outside_what_it_holds) {
    pv_arena arena = {0};
    pv_ring ring = pv_ring_create(&arena, 5);
    const float written[] = {1, 2, 3, 4, NAN, 6, 1e38f, 8}, wanted[] = {0, 0, 4, 0, 6, 0, 8, 0, 0};
    float read[PV_COUNT(wanted)];
    pv_ring_write(&ring, written, PV_COUNT(written));
    pv_ring_read(&ring, 1, PV_COUNT(read), read);
    assert_memory_equal(read, wanted, sizeof wanted);
    pv_arena_release(&arena);
}

TEST(an_offset_is_measured_under_any_tone) {
    static float samples[3 * PV_OFFSET_WINDOW];
    pv_random random = pv_random_seeded(7);
    for (int trial = 0; trial < 100; trial++) {
        const double hertz = 20 * pow(1000, pv_uniform(&random) + 0.5);
        const float offset = trial % 2 ? pv_uniform(&random) : 0;
        for (int i = 0; i < PV_COUNT(samples); i++)
            samples[i] = offset + 0.5f * (float)sin(trial + PV_TAU * hertz * i / 44100);
        pv_offset_meter meter = pv_offset_meter_create(PV_OFFSET_WINDOW, PV_OFFSET_FOR_ANALYSIS);
        pv_offset_meter_feed(&meter, samples, PV_COUNT(samples));
        assert_near(meter.estimate, offset, 0.005);
        assert_true(offset != 0 || meter.certain == 0);
    }
}

TEST(the_offset_filter_settles_exactly_however_the_signal_is_cut) {
    static float whole[300000], pieces[PV_COUNT(whole)];
    pv_random random = pv_random_seeded(8);
    for (int i = 0; i < PV_COUNT(whole); i++)
        whole[i] = pieces[i] = 0.25f + (i % 20000 < 3000 && i < 100000 ? pv_uniform(&random) : 0);
    pv_offset_filter at_once = pv_offset_filter_create(44100), by_pieces = at_once;
    pv_offset_filter_process(&at_once, whole, PV_COUNT(whole));
    for (int done = 0, count; done < PV_COUNT(pieces); done += count) {
        count = pv_min(PV_COUNT(pieces) - done, 51 + (int)(100 * pv_uniform(&random)));
        pv_offset_filter_process(&by_pieces, pieces + done, count);
    }
    assert_memory_equal(whole, pieces, sizeof whole);
    assert_true(whole[PV_COUNT(whole) - 1] == 0);
}

TEST(a_vertex_lies_where_the_parabola_has_it) {
    assert_near(pv_vertex(-1.69f, -0.09f, -0.49f, 0), 0.3, 1e-6);
    assert_true(pv_vertex(1, 1, 1, PV_TINY) == 0);
}

TEST(arena_reports_an_impossible_request) {
    pv_arena arena = {0};
    assert_null(pv_arena_take(&arena, SIZE_MAX / 2, 4));
    assert_true(arena.failed);
    pv_arena_release(&arena);
    assert_false(arena.failed);
}

// Runs a kernel on `to`, its portable twin on a copy, and compares the two.
#define COMPARE(kernel, target, ...)                                                               \
    do {                                                                                           \
        pv_spectrum to = fast;                                                                     \
        pv_spectrum_copy(slow, fast, n);                                                           \
        kernel(target, __VA_ARGS__);                                                               \
        to = slow;                                                                                 \
        kernel##_portable(target, __VA_ARGS__);                                                    \
        for (int k = 0; k < n; k++)                                                                \
            assert_below(hypotf(fast.re[k] - slow.re[k], fast.im[k] - slow.im[k]), 1e-5);          \
    } while (0)

TEST(kernels_agree_with_their_portable_twins) {
    pv_random random = pv_random_seeded(3);
    for (int n = 1; n < 70; n += 3) {
        pv_arena arena = {0};
        pv_spectrum a = {noise(&arena, &random, n), noise(&arena, &random, n)};
        pv_spectrum b = {noise(&arena, &random, n), noise(&arena, &random, n)};
        pv_spectrum fast = pv_spectrum_create(&arena, 256), slow = pv_spectrum_create(&arena, 256);
        COMPARE(pv_copy_sane, to.re, a.re, n);
        COMPARE(pv_fill, to.re, 3, n);
        COMPARE(pv_scale, to.re, a.re, 3, n);
        COMPARE(pv_add_scaled, to.re, a.re, 3, n);
        COMPARE(pv_approach, to.re, a.re, 0.3f, n);
        COMPARE(pv_multiply, to.re, a.re, b.re, n);
        COMPARE(pv_add_product, to.re, a.re, b.re, n);
        COMPARE(pv_dot, to.re, a.re, b.re, n);
        COMPARE(pv_power, to.re, a, n);
        COMPARE(pv_add_power, to.re, a, n);
        COMPARE(pv_rotate, to, a, b, n);
        COMPARE(pv_cross, to, a, b, n);
        COMPARE(pv_add_cross, to, a, b, n);
        COMPARE(pv_normalise, to, a, n);
        COMPARE(pv_angles, to.re, a, n);
        COMPARE(pv_phasors, to, a.re, n);
        pv_arena_release(&arena);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fft_matches_the_centred_dft_and_inverts),
        cmocka_unit_test(the_low_bins_alone_are_the_same_bins),
        cmocka_unit_test(a_halved_spectrum_is_that_of_the_half_frame),
        cmocka_unit_test(subbands_join_to_the_sound_at_its_rate_and_at_half),
        cmocka_unit_test(predicted_bands_carry_on_a_chord),
        cmocka_unit_test(a_tone_and_a_chord_are_continued),
        cmocka_unit_test(a_prediction_is_never_louder_than_what_it_follows),
        cmocka_unit_test(approximations_keep_their_stated_error),
        cmocka_unit_test(ring_reads_silence_outside_what_it_holds),
        cmocka_unit_test(an_offset_is_measured_under_any_tone),
        cmocka_unit_test(the_offset_filter_settles_exactly_however_the_signal_is_cut),
        cmocka_unit_test(a_vertex_lies_where_the_parabola_has_it),
        cmocka_unit_test(arena_reports_an_impossible_request),
        cmocka_unit_test(kernels_agree_with_their_portable_twins),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
