#include "check.h"

#include "dsp/numbers.h"
#include "dsp/random.h"
#include "onset/templates/text.h"

enum { BANDS = 3, TEXT_ROOM = 4096 };

static pv_arena arena;
static pv_template_error error;

static int release(void **state) {
    (void)state;
    pv_arena_release(&arena);
    return 0;
}

// Loud in one band and one colour of each channel.
static pv_sound sound_of(int kind, float level, int channels) {
    pv_sound sound = {PV_TAKE(&arena, float, channels *BANDS),
                      PV_TAKE(&arena, float, channels *PV_COLOURS), .coloured = true};
    for (int i = 0; i < channels * BANDS; i++)
        sound.bands[i] = level * (i % BANDS == kind ? 3 : 1);
    for (int i = 0; i < channels * PV_COLOURS; i++)
        sound.colours[i] = level * (i % PV_COLOURS == 5 * kind ? 3 : 1);
    return sound;
}

static pv_templates three_instruments(int channels) {
    pv_templates t = pv_templates_create(&arena, channels, BANDS);
    for (int lesson = 0; lesson < 6; lesson++) {
        const pv_sound sound = sound_of(lesson / 2, (float)(1 + 10 * lesson), channels);
        assert_true(pv_templates_learn(&t, &sound, 2));
    }
    return t;
}

static void assert_names_all_three(const pv_templates *t) {
    assert_int_equal(t->count, 3);
    for (int kind = 0; kind < 3; kind++) {
        const pv_sound sound = sound_of(kind, 0.01f, t->channels);
        assert_int_equal(pv_templates_match(t, &sound), kind);
    }
}

static bool parse(pv_templates *t, const char *text) {
    return pv_templates_parse(t, text, strlen(text), &error);
}

TEST(lessons_make_instruments_up_to_the_limit) {
    pv_templates t = three_instruments(1);
    const pv_sound sound = sound_of(2, 1, 1);
    assert_names_all_three(&t);
    pv_templates_forget(&t, 1);
    assert_int_equal(t.count, 2);
    for (int i = 2; i < PV_MOST_INSTRUMENTS; i++)
        assert_true(pv_templates_learn(&t, &sound, 1));
    assert_false(pv_templates_learn(&t, &sound, 1));
    assert_names_all_three(&(pv_templates){1, BANDS, 3, true, 0, t.values});
}

TEST(our_text_round_trips) {
    for (int channels = 1; channels <= 2; channels++) {
        pv_templates t = three_instruments(channels),
                     copy = pv_templates_create(&arena, channels, BANDS);
        char first[TEXT_ROOM], second[TEXT_ROOM];
        const size_t size = pv_templates_format(&t, first);
        assert_true(size < pv_templates_text_room(&t));
        assert_true(pv_templates_parse(&copy, first, size, &error));
        assert_names_all_three(&copy);
        for (int i = 0; i < 3 * channels * (BANDS + PV_COLOURS); i++)
            assert_near(copy.values[i], t.values[i], 0.00051);
        assert_int_equal(pv_templates_format(&copy, second), size);
        assert_memory_equal(first, second, size);
    }
}

static void assert_is_the_sample(const pv_templates *t) {
    assert_int_equal(t->count, 2);
    assert_false(t->coloured);
    assert_near(pv_templates_bands(t, 0, 0)[0], 10.47, 1e-5);
    assert_near(pv_templates_bands(t, 1, 0)[2], 0.25, 1e-7);
}

TEST(the_way_a_file_was_saved_makes_no_difference) {
    const char *const texts[] = {
        " 10.47   9.65  14.95 \n  6.52  13.00   0.25 \n",
        "10.47 9.65 14.95\r\n6.52 13 0.25\r\n",
        "10.47 9.65 14.95\r6.52 13 .25",
        "\xEF\xBB\xBF\n\n10.47\t9.65\t14.95\n \t\n6.52\t13\t0.25\n\n",
        "10,47 9,65 14,95\n6,52 13,00 0,25\n",
        "# kit\n1.047e1 9.65 14.95; # kick\n+6.52 13 25E-2;\n",
    };
    pv_templates t = pv_templates_create(&arena, 1, BANDS);
    for (int i = 0; i < PV_COUNT(texts); i++) {
        assert_true(parse(&t, texts[i]));
        assert_is_the_sample(&t);
        pv_templates_forget(&t, 2);
    }
    for (int big_endian = 0; big_endian < 2; big_endian++) {
        char wide[TEXT_ROOM] = {0};
        wide[big_endian] = '\xFF';
        wide[!big_endian] = '\xFE';
        for (int i = 0; texts[1][i]; i++)
            wide[2 + 2 * i + big_endian] = texts[1][i];
        assert_true(pv_templates_parse(&t, wide, 2 + 2 * strlen(texts[1]), &error));
        assert_is_the_sample(&t);
    }
}

TEST(a_bad_file_is_explained_and_changes_nothing) {
    const char *const cases[][2] = {
        {"", "line 1: the file is empty"},
        {"1 2 3\r\n\r\n4 5", "line 3: 2 numbers, not 3"},
        {"1 2 3 4\n", "line 1: 4 numbers, not 3"},
        {"1 2 3\n1 nan 3\n", "line 2: 'nan' is not a number"},
        {"1 -2 3\n", "line 1: '-2' is not a number"},
        {"1 2 1e38\n", "line 1: '1e38' is not a number"},
        {"1.5,2.5,3.5\n", "line 1: '1.5,2.5,3.5' is not a number"},
        {"pvtsm-templates 2\n", "line 1: format version 2"},
        {"pvtsm-templates 1\ninputs 2\n", "line 2: made for 2 inputs"},
        {"pvtsm-templates 1\ninputs 1\nbands 11\n", "line 3: made for 11 bands"},
        {"pvtsm-templates 1\ninputs 1\nbands 3\ncolours 0\ninstruments 257\n",
         "line 5: 257 instruments"},
    };
    pv_templates t = three_instruments(1);
    for (int i = 0; i < PV_COUNT(cases); i++) {
        assert_false(parse(&t, cases[i][0]));
        error.text[strlen(cases[i][1])] = 0;
        assert_string_equal(error.text, cases[i][1]);
        assert_names_all_three(&t);
    }
    assert_false(pv_templates_parse(&t, "", PV_LARGEST_TEMPLATE_FILE + 1, &error));
    assert_non_null(strstr(error.text, "too large"));
}

TEST(our_text_cut_anywhere_is_refused) {
    pv_templates t = three_instruments(2);
    char text[TEXT_ROOM];
    const size_t size = pv_templates_format(&t, text);
    for (size_t kept = 0; kept + 1 < size; kept++)
        assert_false(pv_templates_parse(&t, text, kept, &error));
    assert_names_all_three(&t);
}

TEST(damaged_text_loads_sane_values_or_nothing) {
    pv_templates original = three_instruments(1), t = three_instruments(1);
    pv_random random = pv_random_seeded(1);
    for (int trial = 0; trial < 5000; trial++) {
        char text[TEXT_ROOM];
        const size_t size = pv_templates_format(&original, text);
        const uint32_t noise = pv_hash(pv_random_reserve(&random, 1));
        text[(noise >> 8) % size] = trial % 2 ? (char)noise : "\n e,9#"[noise % 6];
        if (!pv_templates_parse(&t, text, size, &error))
            assert_memory_equal(error.text, "line ", 5);
        assert_int_equal(t.count, 3);
        for (int i = 0; i < 3 * (BANDS + PV_COLOURS); i++)
            assert_near(t.values[i], 5000, 5000);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lessons_make_instruments_up_to_the_limit),
        cmocka_unit_test(our_text_round_trips),
        cmocka_unit_test(the_way_a_file_was_saved_makes_no_difference),
        cmocka_unit_test(a_bad_file_is_explained_and_changes_nothing),
        cmocka_unit_test(our_text_cut_anywhere_is_refused),
        cmocka_unit_test(damaged_text_loads_sane_values_or_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, release);
}
