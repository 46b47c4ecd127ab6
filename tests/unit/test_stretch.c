// The parts of the stretcher, and seeded properties of the whole.
#include "check.h"

#include "analysis/envelope.h"
#include "analysis/maxima.h"
#include "dsp/numbers.h"
#include "dsp/predict.h"
#include "dsp/random.h"
#include "dsp/resample.h"
#include "dsp/vector.h"
#include "stretch/player/playhead.h"
#include "stretch/stretcher.h"

enum { LENGTH = 20000 };

TEST(resampler_follows_a_sine_between_samples) {
    pv_arena arena = {0};
    const pv_resampler *resampler = pv_resampler_create(&arena);
    float from[200], to[64], *in = from, *out = to;
    double places[64];
    for (int percent = 1; percent < 86; percent += 7) {
        const double step = PV_PI * percent / 100;
        for (int i = 0; i < PV_COUNT(from); i++)
            from[i] = (float)sin(step * i);
        for (int i = 0; i < PV_COUNT(to); i++)
            places[i] = 30 + 1.377 * i;
        pv_resample(resampler, &out, &in, 1, places, PV_COUNT(to));
        for (int i = 0; i < PV_COUNT(to); i++)
            assert_near(to[i], sin(step * places[i]), 1e-3);
    }
    pv_arena_release(&arena);
}

TEST(prediction_continues_partials_and_silence) {
    float x[PV_PREDICT_MOST_KNOWN + 100] = {0};
    pv_predict(x, PV_PREDICT_MOST_KNOWN, 100);
    assert_true(x[PV_COUNT(x) - 1] == 0);
    for (int i = 0; i < PV_PREDICT_MOST_KNOWN; i++)
        x[i] = (float)(sin(0.07 * i) + sin(0.5 * i));
    pv_predict(x, PV_PREDICT_MOST_KNOWN, 100);
    for (int i = PV_PREDICT_MOST_KNOWN; i < PV_COUNT(x); i++)
        assert_near(x[i], sin(0.07 * i) + sin(0.5 * i), 0.05);
}

TEST(every_bin_lies_on_a_region_whose_top_is_its_highest) {
    pv_random random = pv_random_seeded(1);
    for (int bins = 1; bins < 130; bins += 4) {
        pv_arena arena = {0};
        float *power = pv_bins_create(&arena, 256), *heights = pv_bins_create(&arena, 256);
        int *peaks = PV_TAKE(&arena, int, bins / 2 + 2), *region = PV_TAKE(&arena, int, bins);
        float spread[130];
        for (int k = 0; k < bins; k++)
            power[k] = floorf(8 * pv_uniform(&random)) + 4; // with ties
        const int regions = pv_find_regions(power, bins, peaks, region);
        for (int i = 0; i < regions; i++) {
            assert_int_equal(region[peaks[i]], i);
            heights[i] = power[peaks[i]];
        }
        pv_spread_regions(spread, heights, region, bins);
        for (int k = 0; k < bins; k++)
            assert_true(spread[k] == power[peaks[region[k]]] && spread[k] >= power[k]);
        pv_arena_release(&arena);
    }
}

TEST(envelope_joins_partials_and_skips_ripples) {
    pv_arena arena = {0};
    float *power = pv_bins_create(&arena, 2048);
    for (int k = 0; k <= 1024; k++)
        power[k] = exp2f(-(float)k / 100) * (k % 10 == 0 ? 1 : k % 10 == 5 ? 1e-3f : 1e-4f);
    const float *curve = pv_envelope_find(pv_envelope_create(&arena, 2048, 44100), power);
    for (int k = 10; k < 1020; k++)
        assert_near(curve[k], -k / 100.0, 0.01);
    pv_arena_release(&arena);
}

TEST(playhead_arrives_at_the_same_place_in_one_move_or_many) {
    pv_random random = pv_random_seeded(2);
    pv_timemap map = {0};
    const pv_map_point points[] = {{100, 50}, {100, 90}, {300, 700}};
    assert_null(pv_timemap_set(&map, points, PV_COUNT(points)));
    for (int trial = 0; trial < 200; trial++) {
        pv_playhead playhead = {.direction = 1,
                                .source_per_output = 1,
                                .source_per_ms = 10,
                                .start = 200,
                                .end = 3500,
                                .position = 200,
                                .loop = {.start = 200, .end = 3500},
                                .newest = INFINITY,
                                .map = trial % 2 ? &map : NULL};
        pv_ramp_to(&playhead.speed, 1.3, 0);
        if (!playhead.map)
            pv_ramp_to(&playhead.speed, 8 * pv_uniform(&random), 5000);
        const int ticks = 300 + (int)(500 * pv_uniform(&random));
        const double forecast = pv_playhead_after(&playhead, 64.0 * ticks).position;
        for (int tick = 0; tick < ticks; tick++)
            pv_playhead_advance(&playhead, 64);
        assert_near(playhead.position, forecast, 1e-3);
    }
    pv_timemap_clear(&map);
}

// Bursts of noise over a tone, different in each channel.
static void read_sound(void *owner, int channel, int64_t first, int count, float *samples) {
    (void)owner;
    for (int i = 0; i < count; i++) {
        const int64_t at = first + i;
        const float noise =
            pv_uniform_at((uint32_t)(2 * at + channel)) * (at % 5000 < 300 ? 1 : 0.01f);
        samples[i] = at >= 0 && at < LENGTH ? noise + 0.2f * sinf(0.05f * (float)at) : 0;
    }
}

static int64_t sound_length(void *owner) {
    (void)owner;
    return LENGTH;
}

static void run(const pv_stretch_settings *settings, int most_at_once, float out[2][LENGTH]) {
    static float in[2][LENGTH];
    pv_random random = pv_random_seeded(3);
    pv_stretcher *stretcher =
        pv_stretcher_create(settings, (pv_source){read_sound, sound_length, NULL});
    assert_non_null(stretcher);
    for (int c = 0; c < 2; c++)
        read_sound(NULL, c, 0, LENGTH, in[c]);
    pv_stretcher_play(stretcher, PV_OPEN, PV_OPEN);
    for (int done = 0, count; done < LENGTH; done += count) {
        count =
            pv_min(LENGTH - done, 1 + (int)((pv_uniform(&random) + 0.5f) * (float)most_at_once));
        pv_stretcher_process(stretcher, (const float *[]){in[0] + done, in[1] + done}, NULL,
                             (float *[]){out[0] + done, out[1] + done}, count);
    }
    pv_stretcher_destroy(stretcher);
}

TEST(output_does_not_depend_on_how_calls_are_cut) {
    static float small[2][LENGTH], large[2][LENGTH];
    pv_random random = pv_random_seeded(4);
    for (int trial = 0; pv_mode_name(trial / 2); trial++) {
        pv_stretch_settings settings = pv_stretch_defaults();
        settings.channels = 2;
        settings.mode = trial / 2;
        settings.live = trial % 2;
        settings.speed = 0.7 + pv_uniform(&random);
        settings.transpose = 20 * pv_uniform(&random);
        run(&settings, 3, small);
        run(&settings, 4096, large);
        assert_memory_equal(small, large, sizeof small);
        float energy;
        pv_dot(&energy, small[1], small[1], LENGTH);
        assert_true(energy > 10 && energy < 1e4);
    }
}

typedef struct {
    int64_t start, end;
    float outside;
} fenced;

static void read_fenced(void *owner, int channel, int64_t first, int count, float *samples) {
    const fenced *fence = owner;
    read_sound(NULL, channel, first, count, samples);
    for (int64_t at = first; at < first + count; at++)
        if (at >= 0 && at < LENGTH && (at < fence->start || at >= fence->end))
            samples[at - first] = fence->outside;
}

TEST(nothing_outside_a_range_reaches_the_output) {
    static float out[2][2][LENGTH / 2];
    pv_random random = pv_random_seeded(5);
    for (int trial = 0; pv_mode_name(trial / 4); trial++) {
        pv_stretch_settings settings = pv_stretch_defaults();
        settings.channels = 2;
        settings.mode = trial / 4;
        settings.speed = 4 * pv_uniform(&random);
        settings.transpose = 24 * pv_uniform(&random);
        settings.loop = trial % 4 == 3;
        const int start = 5000 + (int)(8000 * pv_uniform(&random));
        const int end = start + 1 + (int)(5000 * pow(pv_uniform(&random) + 0.5, 3));
        for (int i = 0; i < 2; i++) {
            fenced fence = {start, end, i ? 9 : 0};
            pv_stretcher *stretcher =
                pv_stretcher_create(&settings, (pv_source){read_fenced, sound_length, &fence});
            pv_stretcher_play(stretcher, start / 44.1, end / 44.1);
            pv_stretcher_process(stretcher, NULL, NULL, (float *[]){out[i][0], out[i][1]},
                                 LENGTH / 2);
            pv_stretcher_destroy(stretcher);
        }
        assert_memory_equal(out[0], out[1], sizeof out[0]);
        assert_true(pv_peak_of(out[0][0], LENGTH / 2) > 0 && pv_peak_of(out[0][0], LENGTH / 2) < 3);
    }
}

TEST(auto_is_transparent_at_any_size_overlap_and_rate) {
    static float out[2][LENGTH], wanted[LENGTH];
    const double rates[] = {8000, 44100, 192000};
    read_sound(NULL, 1, 0, LENGTH, wanted);
    for (int size = PV_SMALLEST_WINDOW, trial = 0; size <= PV_LARGEST_WINDOW; size *= 2) {
        for (int overlap = 2; overlap <= PV_LARGEST_OVERLAP; overlap *= 2, trial++) {
            pv_stretch_settings settings = pv_stretch_defaults();
            settings.channels = 2;
            settings.size = size;
            settings.overlap = overlap;
            settings.rate = rates[trial % PV_COUNT(rates)];
            run(&settings, 64, out);
            for (int i = 0; i < LENGTH; i++)
                assert_near(out[1][i], wanted[i], 2e-5);
        }
    }
}

static int any_of(pv_random *random, int count) {
    return (int)((pv_uniform(random) + 0.5f) * (float)count) % count;
}

TEST(any_delay_is_met_exactly_and_stays_bounded_at_any_size_overlap_and_rate) {
    static float out[2][LENGTH], in[LENGTH];
    const double rates[] = {1000, 8000, 22050, 44100, 48000, 192000, 1536000};
    pv_random random = pv_random_seeded(6);
    read_sound(NULL, 1, 0, LENGTH, in);
    for (int trial = 0; trial < 21; trial++) {
        pv_stretch_settings settings = pv_stretch_defaults();
        pv_reason reason;
        settings.channels = 2;
        settings.live = true;
        settings.buffer_ms = 100;
        settings.size = trial % 3 ? PV_SMALLEST_WINDOW << any_of(&random, 8) : 0;
        settings.overlap = 2 << any_of(&random, 3);
        settings.rate = rates[trial % PV_COUNT(rates)];
        settings.delay_ms = PV_LEAST_DELAY_MS * exp2(any_of(&random, 40) / 10.0);
        pv_stretcher *stretcher = pv_stretcher_create(&settings, (pv_source){0});
        const int latency = pv_stretcher_latency(stretcher);
        pv_stretcher_destroy(stretcher);
        assert_int_equal(latency > settings.delay_ms * settings.rate / 1000,
                         pv_stretch_delay_conflict(&settings, &reason) != NULL);
        run(&settings, 64, out);
        for (int i = latency; i < LENGTH; i++)
            assert_near(out[1][i], in[i - latency], 2e-5);
        settings.transpose = 48 * pv_uniform(&random);
        settings.speed = trial % 2 ? 1 : 2 * pv_uniform(&random);
        run(&settings, 64, out);
        assert_below(pv_peak_of(out[1], LENGTH), 3 * pv_peak_of(in, LENGTH));
    }
}

TEST(default_settings_need_under_two_megabytes_a_channel) {
    for (int mode = 0; pv_mode_name(mode); mode++) {
        pv_stretch_settings settings = pv_stretch_defaults();
        settings.mode = mode;
        pv_stretcher *stretcher =
            pv_stretcher_create(&settings, (pv_source){read_sound, sound_length, NULL});
        assert_below((double)pv_stretcher_bytes(stretcher), 2e6);
        pv_stretcher_destroy(stretcher);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(resampler_follows_a_sine_between_samples),
        cmocka_unit_test(prediction_continues_partials_and_silence),
        cmocka_unit_test(every_bin_lies_on_a_region_whose_top_is_its_highest),
        cmocka_unit_test(envelope_joins_partials_and_skips_ripples),
        cmocka_unit_test(playhead_arrives_at_the_same_place_in_one_move_or_many),
        cmocka_unit_test(output_does_not_depend_on_how_calls_are_cut),
        cmocka_unit_test(nothing_outside_a_range_reaches_the_output),
        cmocka_unit_test(auto_is_transparent_at_any_size_overlap_and_rate),
        cmocka_unit_test(any_delay_is_met_exactly_and_stays_bounded_at_any_size_overlap_and_rate),
        cmocka_unit_test(default_settings_need_under_two_megabytes_a_channel),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
