// The parts that the modes share, and every mode under settings drawn at random.
#include "unit/check.h"

#include "dsp/numbers.h"
#include "dsp/random.h"
#include "stretch/additive/oscillators.h"
#include "stretch/additive/remap.h"
#include "stretch/stretcher.h"

enum { SOURCE_LENGTH = 60000 };

// One oscillator, from the frame at sample 0 to the one at `hop`.
static void play_bank(int channels, int hop, const double *turns, const double *frequency,
                      float *const *out) {
    pv_arena arena = {0};
    pv_bank bank = pv_bank_create(&arena, channels, 1, hop);
    for (int end = 0; end < 2; end++) {
        pv_bank_begin(&bank, end == 0);
        for (int c = 0; c < channels; c++) { // each channel is a quarter turn behind the last
            bank.to.amplitude[c].re[0] = (float)((1 + end) * cos(PV_TAU * (turns[end] - c / 4.0)));
            bank.to.amplitude[c].im[0] = (float)((1 + end) * sin(PV_TAU * (turns[end] - c / 4.0)));
        }
        pv_bank_extract_phases(&bank, bank.to.phase);
        bank.to.frequency[0] = (float)frequency[end];
        bank.to.gain[0] = 0.5f;
    }
    float *centres[] = {out[0] + hop, out[1] + hop};
    for (int part = 0; part < PV_BANK_PARTS; part++)
        pv_bank_play(&bank, &(pv_frame){.stream = centres}, part);
    pv_arena_release(&arena);
}

TEST(an_oscillator_follows_any_cubic_phase) {
    for (int channels = 1; channels <= 2; channels++) {
        for (int hop = 2; hop <= 4096; hop *= 2) {
            const double a = 0.3, b = 0.375, c = -0.125 / hop, d = 0.5 / pow(hop, 3);
            const double turns[] = {a, a + hop * (b + hop * (c + hop * d))};
            const double frequency[] = {b, b + hop * (2 * c + 3 * hop * d)};
            float left[4096] = {0}, right[4096] = {0}, *out[] = {left, right};
            play_bank(channels, hop, turns, frequency, out);
            for (int t = 0; t < hop; t++) {
                const double angle = PV_TAU * (a + t * (b + t * (c + t * d)));
                const double level = 0.5 + 0.5 * t / hop;
                assert_near(left[t], level * cos(angle), 5e-4);
                assert_near(right[t], (channels - 1) * level * sin(angle), 5e-4);
            }
        }
    }
}

TEST(remapping_pivots_on_the_fundamental_and_spreads_noise) {
    const pv_shape shape = {.size = 1024, .rate = 1024};
    const pv_tone tone = {.warp = 1.5, .freq_shift = 6};
    pv_peak series[] = {{.frequency = 10, .amplitude = 1}, {.frequency = 20, .amplitude = 1}};
    pv_remap remap = pv_remap_create(&shape, 256);
    pv_remap_update(&remap, &(pv_frame){.tone = &tone, .first = true, .pitch = 2, .top = 0.5f},
                    &(pv_peaks){.peak = series, .count = 2, .size = 1024});
    assert_near(pv_remap_forward(&remap, 10), 13, 1e-3);
    assert_near(pv_remap_forward(&remap, 40), 83, 1e-3);
    float power[513] = {[40] = 1}, landed[513], scratch[513];
    int origins[513];
    pv_remap_spread(&remap, power, landed, origins, scratch, 513);
    assert_true(origins[83] == 40 && landed[80] == 0);
    assert_near(landed[83], 1.0 / 3, 1e-3); // the warp's slope is 3 there
    assert_true(pv_remap_gain(&remap, -200) == 1 && pv_remap_gain(&remap, 256) == 0);
}

// A tone, bursts of noise, and stretches of silence.
static void read_source(void *owner, int channel, int64_t first, int count, float *samples) {
    (void)owner;
    for (int i = 0; i < count; i++) {
        const int64_t at = first + i;
        const float burst = at % 3000 < 200 ? pv_uniform_at((uint32_t)(at + channel)) : 0;
        const float tone = at % 20000 < 12000 ? pv_sin_turns((float)(at % 50) / 50) / 4 : 0;
        samples[i] = at >= 0 && at < SOURCE_LENGTH ? burst + tone : 0;
    }
}

static int64_t source_length(void *owner) {
    (void)owner;
    return SOURCE_LENGTH;
}

static double draw(pv_random *random, double low, double high) {
    return low + (high - low) * (pv_uniform(random) + 0.5) * 0.999999;
}

static void draw_playing(pv_random *random, pv_stretch_settings *settings) {
    const double speeds[] = {0, 0.001, 0.3, 0.5, 1, 1, 2, 3.9, 100, -0.5, -1};
    settings->speed = speeds[(int)draw(random, 0, PV_COUNT(speeds))];
    settings->transpose = draw(random, 0, 2) < 1 ? 0 : draw(random, -48, 30);
    settings->tone.formant = draw(random, 0, 4) < 1;
    settings->tone.warp = draw(random, 0, 2) < 1 ? 1 : draw(random, 0.1, 4);
    settings->tone.freq_shift = draw(random, 0, 2) < 1 ? 0 : pow(draw(random, -40, 40), 3);
    settings->tone.npeak = (int)exp2(draw(random, 0, 11));
    settings->tone.range = draw(random, 0, 200);
    settings->tone.min_points = (int)draw(random, 1, 4);
    settings->tone.max_gap = (int)draw(random, 0, 5);
    settings->tone.iterations = (int)draw(random, 1, 12);
}

static void play_at_random(pv_random *random, pv_stretch_settings settings) {
    enum { COUNT = 1000, ROUNDS = 10 };
    float in[COUNT], out[3][COUNT], *outputs[] = {out[0], out[1], out[2]};
    const float *inputs[] = {in, in, in};
    pv_stretcher *stretcher =
        pv_stretcher_create(&settings, (pv_source){read_source, source_length, NULL});
    assert_non_null(stretcher);
    pv_stretcher_play(stretcher, PV_OPEN, PV_OPEN);
    for (int round = 0; round < ROUNDS; round++) {
        if (round % 2 == 0)
            draw_playing(random, &settings);
        assert_null(pv_stretcher_configure(stretcher, &settings));
        if (draw(random, 0, 5) < 1)
            pv_stretcher_jump(stretcher, draw(random, 0, 1000));
        read_source(NULL, 0, round * COUNT, COUNT, in);
        pv_stretcher_process(stretcher, inputs, NULL, outputs, COUNT);
        for (int c = 0; c < settings.channels; c++)
            for (int i = 0; i < COUNT; i++)
                assert_near(out[c][i], 0, 8);
    }
    pv_stretcher_destroy(stretcher);
}

TEST(no_settings_make_a_mode_blow_up) {
    pv_random random = pv_random_seeded(6);
    for (int mode = 1; pv_mode_name(mode); mode++) {
        for (int trial = 0; trial < 20; trial++) {
            pv_stretch_settings settings = pv_stretch_defaults();
            settings.mode = mode;
            settings.transients = trial % 5;
            if (pv_stretch_conflict(&settings))
                settings.transients = 0;
            settings.channels = (int)draw(&random, 1, 4);
            settings.live = draw(&random, 0, 3) < 1;
            settings.loop = !settings.live;
            settings.buffer_ms = 200;
            settings.rate = 8000 * exp2(draw(&random, 0, 4.5));
            settings.size = PV_SMALLEST_WINDOW << (int)draw(&random, 0, 6);
            settings.overlap = 2 << (int)draw(&random, 0, settings.size > 512 ? 2 : 5);
            play_at_random(&random, settings);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_oscillator_follows_any_cubic_phase),
        cmocka_unit_test(remapping_pivots_on_the_fundamental_and_spreads_noise),
        cmocka_unit_test(no_settings_make_a_mode_blow_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
