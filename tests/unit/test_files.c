// Files in the C library, from several threads. `make test-threads` runs this under a sanitizer.

// NOLINTNEXTLINE(bugprone-reserved-identifier): how to ask for POSIX's functions
#define _XOPEN_SOURCE 700

#include "unit/check.h"

#include "dsp/numbers.h"
#include "dsp/random.h"
#include "file/file.h"
#include "file/pages.h"
#include "file/saver.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { RATE = 44100, FRAMES = (PV_SLOTS + 40) * PV_PAGE + 123, PLAYERS = 3, BLOCK = 64 };

static char folder[] = "/tmp/pvtsm-XXXXXX", path[sizeof folder + 16];

static float sample_at(int64_t at) {
    return at >= 0 && at < FRAMES ? pv_uniform_at((uint32_t)at) : 0;
}

static int write_the_file(void **state) {
    (void)state;
    snprintf(path, sizeof path, "%s/a.wav", mkdtemp(folder));
    pv_saver *saver = pv_saver_start(
        (pv_writing){.name = path, .channels = 1, .rate = RATE, .frames = FRAMES}, NULL);
    float piece[PV_SAVER_PIECE], *channel = piece;
    for (int at = 0; pv_saver_progress(saver) < 1 && !pv_saver_failure(saver);) {
        const int count = pv_saver_has_room(saver) ? pv_min(PV_SAVER_PIECE, FRAMES - at) : 0;
        for (int i = 0; i < count; i++)
            piece[i] = sample_at(at++);
        if (count)
            pv_saver_put(saver, &channel, count);
        else
            pv_saver_wait(saver);
    }
    const bool has_failed = pv_saver_failure(saver) != NULL;
    pv_saver_close(saver);
    return has_failed;
}

static int remove_the_file(void **state) {
    (void)state;
    return remove(path) || rmdir(folder);
}

static pv_file *open_and_wait(const char *name) {
    pv_file *file = pv_file_open(name, 0);
    pv_file_set_waiting(file, true);
    pv_file_state(file);
    return file;
}

// Leaps about, so that pages are replaced while they are read. Counts the wrong samples: a file
// that does not wait may give silence, but never other sound.
static void *leap(void *opaque) {
    int *wrong = opaque;
    pv_random random = pv_random_seeded((uint32_t)*wrong);
    pv_file *file = open_and_wait(path);
    const pv_source source = pv_file_source(file);
    pv_stretch_settings settings = pv_stretch_defaults();
    pv_stretcher *stretcher = pv_stretcher_create(&settings, source);
    float samples[PV_PAGE / 8], *channel = samples;
    *wrong = 0;
    for (int round = 0; round < 300; round++) {
        const bool waits = round % 3 == 0;
        const int64_t first = (int64_t)((0.5 + 1.01 * pv_uniform(&random)) * FRAMES);
        pv_file_set_waiting(file, waits);
        source.read(source.owner, 0, first, PV_COUNT(samples), samples);
        for (int i = 0; i < PV_COUNT(samples); i++)
            *wrong += samples[i] != sample_at(first + i) && (waits || samples[i] != 0);
        if (round % 5 == 0)
            pv_stretcher_play(stretcher, fabs(1000.0 * (double)first / RATE), PV_OPEN);
        pv_file_serve(file, stretcher, BLOCK);
        pv_stretcher_process(stretcher, NULL, NULL, &channel, BLOCK);
        if (round % 50 == 0)
            pv_file_close(pv_file_open_again(file));
    }
    *wrong += pv_file_take_trouble(file) != NULL;
    pv_stretcher_destroy(stretcher);
    pv_file_close(file);
    return NULL;
}

TEST(several_threads_leap_about_in_a_file_and_get_its_own_samples) {
    pthread_t threads[PLAYERS];
    int wrong[PLAYERS];
    for (int i = 0; i < PLAYERS; i++) {
        wrong[i] = i;
        assert_int_equal(pthread_create(threads + i, NULL, leap, wrong + i), 0);
    }
    for (int i = 0; i < PLAYERS; i++) {
        pthread_join(threads[i], NULL);
        assert_int_equal(wrong[i], 0);
    }
}

TEST(a_file_tells_its_facts_and_a_missing_one_says_so_once) {
    pv_file *file = open_and_wait(path), *missing = open_and_wait("/no/such.wav");
    const pv_file_facts facts = pv_file_about(file);
    assert_true(facts.frames == FRAMES && facts.channels == 1 && facts.rate == RATE &&
                facts.root < 0);
    assert_int_equal(pv_file_state(missing), PV_FILE_MISSING);
    assert_non_null(pv_file_take_trouble(missing));
    assert_null(pv_file_take_trouble(missing));
    pv_file_close(file);
    pv_file_close(missing);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(several_threads_leap_about_in_a_file_and_get_its_own_samples),
        cmocka_unit_test(a_file_tells_its_facts_and_a_missing_one_says_so_once),
    };
    return cmocka_run_group_tests(tests, write_the_file, remove_the_file);
}
