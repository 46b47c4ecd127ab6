#include "check.h"

#include "dsp/numbers.h"
#include "dsp/random.h"
#include "dsp/vector.h"
#include "dsp/window.h"
#include "onset/detector.h"
#include "onset/network/layer.h"
#include "onset/network/pulse.h"

enum { RATE = 44100, LONGEST = 192000, ROOM = 64, METHODS = PV_ONSET_SHARP + 1 };

static float sound[LONGEST];
static pv_onset found[ROOM];

static void add_clap(int start, double rate, float peak, double decay_ms, uint32_t seed) {
    pv_random random = pv_random_seeded(seed);
    for (int i = 0; i < rate * decay_ms / 100 && start + i < LONGEST; i++)
        sound[start + i] +=
            2 * peak * pv_uniform(&random) * (float)exp(-i * 1000 / rate / decay_ms);
}

// Also checks that every onset comes within the stated lag.
static int detect(pv_detector *detector, int length, int piece) {
    int count = 0;
    pv_detector_clear(detector);
    for (int done = 0; done < length; done += piece) {
        const int run = pv_min(piece, length - done);
        const int fresh =
            pv_detector_feed(detector, sound + done, run, found + count, ROOM - count);
        for (int i = count; i < count + fresh; i++) {
            assert_in_range(found[i].position + found[i].age, done + 1, done + run);
            assert_in_range(found[i].age, 1, pv_detector_lag(detector));
            assert_near(found[i].strength, 0.5, 0.5);
        }
        count += fresh;
    }
    return count;
}

TEST(every_method_places_claps_within_a_millisecond_at_every_rate) {
    const double rates[] = {22050, 32000, 44100, 48000, 96000, 192000};
    for (int r = 0; r < PV_COUNT(rates); r++) {
        const int gap = (int)(0.2137 * rates[r]);
        pv_zero(sound, LONGEST);
        for (int i = 1; i <= 3; i++)
            add_clap(i * gap, rates[r], 0.5f, 4, i);
        for (int method = 0; method < METHODS; method++) {
            pv_arena arena = {0};
            assert_int_equal(detect(pv_detector_create(&arena, method, rates[r]), 4 * gap, 64), 3);
            for (int i = 0; i < 3; i++)
                assert_near(found[i].position, (i + 1) * gap, rates[r] / 1000);
            pv_arena_release(&arena);
        }
    }
}

static void play_chord_with_clicks(int gap, int clicks) {
    const double hertz[] = {196, 392, 587, 988, 1568, 2349};
    pv_zero(sound, LONGEST);
    for (int i = 0; i < (clicks + 1) * gap; i++)
        for (int k = 0; k < PV_COUNT(hertz); k++)
            sound[i] += 0.03f * (float)sin(PV_TAU * hertz[k] * i / RATE + k);
    for (int i = 1; i <= clicks; i++)
        add_clap(i * gap, RATE, 0.15f, 1.4, i);
}

TEST(the_sharp_stage_places_clicks_over_a_chord) {
    pv_arena arena = {0};
    play_chord_with_clicks(8111, 9);
    assert_int_equal(detect(pv_detector_create(&arena, PV_ONSET_SHARP, RATE), 81110, 64), 10);
    for (int i = 0; i < 10; i++) {
        assert_near(found[i].position, i * 8111, RATE / 2000.0);
        assert_below(found[i].age, RATE / 500.0);
    }
    pv_arena_release(&arena);
}

TEST(neither_piece_size_nor_a_cleared_past_changes_the_result) {
    play_chord_with_clicks(5003, 7);
    for (int method = 0; method < METHODS; method++) {
        pv_arena arena = {0};
        pv_detector *detector = pv_detector_create(&arena, method, RATE);
        pv_onset first[ROOM];
        const int count = detect(detector, 36000, 1), pieces[] = {37, 4096, 36000};
        assert_true(count > 0);
        memcpy(first, found, sizeof first);
        for (int p = 0; p < PV_COUNT(pieces); p++) {
            assert_int_equal(detect(detector, 36000, pieces[p]), count);
            for (int i = 0; i < count; i++) {
                assert_int_equal(found[i].position, first[i].position);
                assert_near(found[i].strength, first[i].strength, 0);
            }
        }
        pv_arena_release(&arena);
    }
}

TEST(faults_and_dc_cause_no_stream_of_onsets_and_no_lasting_harm) {
    const float faults[] = {NAN, INFINITY, -1e38f, 0.5f, 1e-40f};
    for (int f = 0; f < PV_COUNT(faults); f++) {
        pv_zero(sound, LONGEST);
        pv_fill(sound + 1000, faults[f], RATE / 2);
        add_clap(RATE, RATE, 0.5f, 4, 1);
        for (int method = 0; method < METHODS; method++) {
            pv_arena arena = {0};
            const int count = detect(pv_detector_create(&arena, method, RATE), RATE + 4000, 64);
            assert_in_range(count, 1, faults[f] == 0.5f ? 3 : 1); // DC starts and ends with a step
            assert_near(found[count - 1].position, RATE, RATE / 1000.0);
            pv_arena_release(&arena);
        }
    }
}

// Anything short of the level at which a sample counts as a fault is heard, however absurd.
TEST(a_deafening_burst_is_soon_forgotten) {
    pv_zero(sound, LONGEST);
    add_clap(1000, RATE, 9e5f, 0.5, 1);
    add_clap(RATE / 3, RATE, 0.3f, 4, 2);
    for (int method = 0; method < METHODS; method++) {
        pv_arena arena = {0};
        const int count = detect(pv_detector_create(&arena, method, RATE), RATE / 2, 64);
        assert_in_range(count, 2, 3);
        assert_near(found[count - 1].position, RATE / 3.0, RATE / 1000.0);
        pv_arena_release(&arena);
    }
}

TEST(mingap_and_sensitivity_work_in_every_method) {
    for (int method = 0; method < METHODS; method++) {
        pv_arena arena = {0};
        pv_detector *detector = pv_detector_create(&arena, method, RATE);
        pv_zero(sound, LONGEST);
        for (int i = 0; i < 6; i++)
            add_clap(1000 + i * RATE / 10, RATE, 0.5f, 3, i);
        assert_int_equal(detect(detector, RATE, 64), 6);
        pv_detector_options(detector)->mingap_ms = 150;
        assert_int_equal(detect(detector, RATE, 64), 3);

        *pv_detector_options(detector) = PV_ONSET_DEFAULTS;
        pv_random random = pv_random_seeded(9);
        for (int i = 0, low = 0; i < LONGEST; i++) {
            low += (int)(2000 * pv_uniform(&random)) - low / 16;
            sound[i] = 3e-6f * (float)low;
        }
        for (int i = 1; i < 24; i++)
            add_clap(i * 7919, RATE, 0.001f * powf(1.3f, (float)i), 3, i);
        pv_detector_options(detector)->sensitivity = 0.1;
        const int few = detect(detector, LONGEST, 64);
        pv_detector_options(detector)->sensitivity = 0.7;
        assert_true(detect(detector, LONGEST, 64) > few);
        pv_arena_release(&arena);
    }
}

TEST(low_pulse_trains_are_one_onset) {
    const double hertz[] = {41.2, 55, 82.4};
    const pv_onset_method methods[] = {PV_ONSET_AUTO, PV_ONSET_SHARP, PV_ONSET_PERCUSSIVE,
                                       PV_ONSET_DISSIMILARITY};
    for (int h = 0; h < PV_COUNT(hertz); h++) {
        for (int i = 0; i < LONGEST; i++)
            sound[i] = 0.6f * (float)(fmod(hertz[h] * i / RATE, 1) - 0.5);
        for (int m = 0; m < PV_COUNT(methods); m++) {
            pv_arena arena = {0};
            assert_int_equal(detect(pv_detector_create(&arena, methods[m], RATE), LONGEST, 64), 1);
            pv_arena_release(&arena);
        }
    }
}

TEST(a_sawtooth_of_any_low_pitch_has_no_onset_after_its_first_periods) {
    pv_arena arena = {0};
    pv_detector *detector = pv_detector_create(&arena, PV_ONSET_AUTO, RATE);
    for (int hertz = 41; hertz < 130; hertz++) {
        for (int i = 0; i < RATE / 2; i++)
            sound[i] = 0.6f * (float)(fmod(hertz * (i / (double)RATE + 0.37), 1) - 0.5);
        const int count = detect(detector, RATE / 2, 64);
        assert_in_range(count, 1, 2);
        assert_below(found[count - 1].position, RATE / 20.0);
    }
    pv_arena_release(&arena);
}

TEST(a_layer_is_a_matrix_product_on_one_row_or_many) {
    enum { INPUTS = 6, ROWS = 2 * PV_LAYER_ROWS, WIDTH = PV_LAYER_WIDTH };
    float weights[(INPUTS + 1) * WIDTH], from[ROWS * INPUTS], one[WIDTH], many[ROWS * WIDTH];
    pv_random random = pv_random_seeded(3);
    for (int i = 0; i < PV_COUNT(weights); i++)
        weights[i] = pv_uniform(&random);
    for (int i = 0; i < PV_COUNT(from); i++)
        from[i] = pv_uniform(&random);
    pv_layer_on_rows(many, from, ROWS, INPUTS, 1, INPUTS, weights);
    for (int row = 0; row < ROWS; row++) {
        pv_layer(one, from + row * INPUTS, INPUTS, weights, WIDTH);
        for (int out = 0; out < WIDTH; out++) {
            double sum = weights[INPUTS * WIDTH + out];
            for (int i = 0; i < INPUTS; i++)
                sum += (double)from[row * INPUTS + i] * weights[i * WIDTH + out];
            assert_near(one[out], sum, 1e-6);
            assert_near(many[row * WIDTH + out], fmax(sum, 0), 1e-6);
        }
    }
}

TEST(a_pulse_is_expected_on_its_beats_and_not_between) {
    for (int beat = 30; beat <= 90; beat += 15) {
        pv_pulse pulse = {0};
        assert_near(pv_pulse_expects(&pulse, 4), 1, 1e-6);
        for (int frame = 0; frame < 12 * beat; frame++) {
            pv_pulse_hear(&pulse, frame % beat < 3 ? 0.33f : 0);
            if (frame > 10 * beat && (frame + 4) % beat == 1)
                assert_below(2, pv_pulse_expects(&pulse, 4));
            if (frame > 10 * beat && (frame + 4) % beat == beat / 2)
                assert_below(pv_pulse_expects(&pulse, 4), 0.5);
        }
    }
}

TEST(a_failed_arena_gives_no_detector) {
    for (int method = 0; method < METHODS; method++)
        assert_null(pv_detector_create(&(pv_arena){.failed = true}, method, RATE));
}

enum { SIZE = 2048, BINS = SIZE / 2 };

// Of the strongest peak, when a sinusoid's level runs from `from` to `to` over [start, SIZE).
static float centre_of_tone(int start, float from, float to) {
    pv_arena arena = {0};
    const pv_spectrum x = pv_spectrum_create(&arena, SIZE),
                      slope = pv_spectrum_create(&arena, SIZE);
    float *power = pv_bins_create(&arena, SIZE);
    pv_gravity_peak peaks[BINS / 2 + 1], strongest = {0};
    pv_zero(sound, SIZE);
    for (int i = start; i < SIZE; i++)
        sound[i] = (from + (to - from) * (float)i / SIZE) * (float)sin(0.63 * i);
    pv_fft_forward(pv_fft_create(&arena, SIZE), sound, pv_hann_create(&arena, SIZE), x);
    pv_power(power, x, BINS);
    pv_cross(slope, x, pv_spectrum_from(x, 1), BINS);
    const int count = pv_gravity_peaks(power, slope, BINS, peaks);
    assert_int_equal(peaks[count - 1].upper, BINS);
    for (int i = 0; i < count; i++) {
        assert_int_equal(peaks[i].lower, i ? peaks[i - 1].upper : 0);
        strongest = peaks[i].energy > strongest.energy ? peaks[i] : strongest;
    }
    pv_arena_release(&arena);
    return strongest.centre;
}

TEST(a_peaks_centre_of_gravity_is_where_its_energy_lies) {
    assert_near(centre_of_tone(0, 1, 1), 0, 0.002);
    assert_near(centre_of_tone(0, 0, 1), PV_GRAVITY_CENTRED, 0.005);
    assert_near(centre_of_tone(0, 1, 0), -PV_GRAVITY_CENTRED, 0.005);
    assert_near(centre_of_tone(3 * SIZE / 4, 1, 1), 0.295, 0.01);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_method_places_claps_within_a_millisecond_at_every_rate),
        cmocka_unit_test(the_sharp_stage_places_clicks_over_a_chord),
        cmocka_unit_test(neither_piece_size_nor_a_cleared_past_changes_the_result),
        cmocka_unit_test(faults_and_dc_cause_no_stream_of_onsets_and_no_lasting_harm),
        cmocka_unit_test(a_deafening_burst_is_soon_forgotten),
        cmocka_unit_test(mingap_and_sensitivity_work_in_every_method),
        cmocka_unit_test(low_pulse_trains_are_one_onset),
        cmocka_unit_test(a_sawtooth_of_any_low_pitch_has_no_onset_after_its_first_periods),
        cmocka_unit_test(a_layer_is_a_matrix_product_on_one_row_or_many),
        cmocka_unit_test(a_pulse_is_expected_on_its_beats_and_not_between),
        cmocka_unit_test(a_failed_arena_gives_no_detector),
        cmocka_unit_test(a_peaks_centre_of_gravity_is_where_its_energy_lies),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
