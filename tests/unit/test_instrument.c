// The stretcher under signals and exact cues, and the follower of a phase.
#include "check.h"

#include "dsp/numbers.h"
#include "dsp/random.h"
#include "dsp/vector.h"
#include "stretch/player/drives/phase_follower.h"
#include "stretch/stretcher.h"

enum { LENGTH = 12000, CUE_EVERY = 1777 };

// Bursts of noise over a tone.
static void read_sound(void *owner, int channel, int64_t first, int count, float *samples) {
    (void)owner, (void)channel;
    for (int i = 0; i < count; i++) {
        const int64_t at = first + i;
        const float noise = pv_uniform_at((uint32_t)at) * (at % 3000 < 200 ? 1 : 0.01f);
        samples[i] = at >= 0 && at < LENGTH ? noise + 0.1f * sinf(0.05f * (float)at) : 0;
    }
}

static int64_t sound_length(void *owner) {
    (void)owner;
    return LENGTH;
}

static pv_stretcher *create(const pv_stretch_settings *settings) {
    pv_stretcher *stretcher =
        pv_stretcher_create(settings, (pv_source){read_sound, sound_length, NULL});
    assert_non_null(stretcher);
    return stretcher;
}

TEST(a_phase_is_followed_through_wraps_either_way_and_its_leaps_are_told) {
    for (int way = -1; way <= 1; way += 2) {
        const double speed = way * 1.234e-3;
        pv_phase phase = {.least_leap = 5e-3, .coasting = 10};
        for (int i = 0; i < 5000; i++) {
            const double turns = 0.5 + speed * i;
            const float sample = i % 100 == 99 ? NAN : (float)(turns - floor(turns));
            assert_true(pv_phase_leap(&phase, sample) == 0);
            pv_phase_take(&phase, sample);
            if (i % 64 == 1)
                pv_phase_measure(&phase);
            assert_near(phase.wraps + phase.last, turns, 1e-6);
        }
        assert_near(phase.speed, speed, 1e-9);
        assert_true(phase.was_bad);
        assert_near(pv_phase_leap(&phase, (float)fmod(phase.last + 0.25, 1)), 0.25 - speed, 1e-6);
    }
}

static void give_cue(pv_stretcher *stretcher, const pv_stretch_settings *settings, int index) {
    if (index % 4 == 3)
        pv_stretcher_stop(stretcher);
    else if (index % 4 == 2)
        pv_stretcher_jump(stretcher, 30);
    else if (settings->live)
        pv_stretcher_replay(stretcher, 35, 3);
    else
        pv_stretcher_play(stretcher, 7 * index, 250);
}

// out[1] gets the position.
static void perform(const pv_stretch_settings *settings, int most_at_once, float out[2][LENGTH]) {
    static float in[LENGTH], phase[LENGTH], speed[LENGTH], semitones[LENGTH];
    read_sound(NULL, 0, 0, LENGTH, in);
    for (int i = 0; i < LENGTH; i++) {
        phase[i] = fmodf((float)i * (i < 5003 ? 1e-4f : 2.3e-4f), 1);
        speed[i] = i % 1000 == 64 ? NAN : 0.7f + cosf(1e-3f * (float)i);
        semitones[i] = 5 * sinf(2e-3f * (float)i);
    }
    pv_random random = pv_random_seeded(3);
    pv_stretcher *stretcher = create(settings);
    assert_true(pv_stretcher_reserve(stretcher) == settings->live);
    for (int at = 0, count; at < LENGTH; at += count) {
        if (at % CUE_EVERY == 0)
            give_cue(stretcher, settings, at / CUE_EVERY);
        count = 1 + (int)((pv_uniform(&random) + 0.5f) * (float)most_at_once);
        count = pv_min(count, pv_min(LENGTH - at, CUE_EVERY - at % CUE_EVERY));
        const pv_stretch_signals signals = {
            (const float *[]){in + at}, phase + at, speed + at, semitones + at,
            (float *[]){out[0] + at},   out[1] + at};
        pv_stretcher_run(stretcher, &signals, count);
    }
    assert_int_equal(pv_stretcher_take_bad_signals(stretcher), PV_BAD_SPEED);
    assert_int_equal(pv_stretcher_take_bad_signals(stretcher), 0);
    pv_stretcher_destroy(stretcher);
}

TEST(signals_and_cues_do_not_depend_on_how_calls_are_cut) {
    static float small[2][LENGTH], large[2][LENGTH];
    for (int trial = 0; pv_mode_name(trial / 3); trial++) {
        pv_stretch_settings settings = pv_stretch_defaults();
        settings.mode = trial / 3;
        settings.live = trial % 3 == 1;
        settings.sync = trial % 3 == 2;
        settings.exact = settings.loop = true;
        settings.loop_range[0] = 10;
        settings.loop_range[1] = settings.sync ? 200 : 32;
        perform(&settings, 2, small);
        perform(&settings, 4096, large);
        assert_memory_equal(small, large, sizeof small);
        assert_true(pv_peak_of(small[0], LENGTH) > 0.05 && pv_peak_of(small[0], LENGTH) < 3);
        assert_true(pv_peak_of(small[1], LENGTH) > 30);
    }
}

TEST(a_duration_outlasts_other_changes_and_ends_with_a_speed) {
    pv_stretch_settings settings = pv_stretch_defaults();
    settings.rate = 12000;
    settings.duration_ms = 4000;
    pv_stretcher *stretcher = create(&settings);
    pv_stretcher_play(stretcher, PV_OPEN, PV_OPEN);
    assert_near(pv_stretcher_settings(stretcher).speed, 0.25, 1e-9);
    settings.loop = true;
    settings.loop_range[1] = 400;
    assert_null(pv_stretcher_configure(stretcher, &settings));
    assert_near(pv_stretcher_settings(stretcher).speed, 0.1, 1e-9);
    assert_non_null(pv_stretcher_ramp_duration(stretcher, 3, 0));
    pv_stretcher_ramp_speed(stretcher, 2, 0);
    pv_stretcher_play(stretcher, 0, 100);
    assert_near(pv_stretcher_settings(stretcher).speed, 2, 1e-9);
    pv_stretcher_destroy(stretcher);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_phase_is_followed_through_wraps_either_way_and_its_leaps_are_told),
        cmocka_unit_test(signals_and_cues_do_not_depend_on_how_calls_are_cut),
        cmocka_unit_test(a_duration_outlasts_other_changes_and_ends_with_a_speed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
