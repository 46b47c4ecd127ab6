// Reels that share pages, and the looper that is made of them.
#include "check.h"

#include "dsp/numbers.h"
#include "dsp/random.h"
#include "looper/looper.h"

enum { RATE = 8000, LAP = 5000, LENGTH = 3 * PV_REEL_PAGE + 77 };

static float sample_of(const pv_reel *reel, int64_t frame) {
    float sample;
    pv_reel_read(reel, 1, frame, 1, &sample);
    return sample;
}

TEST(a_write_changes_one_reel_alone_and_every_page_comes_back) {
    enum { REELS = 5, PAGES = 40, START = 1000 };
    static float models[REELS][LENGTH];
    pv_stock stock = {.channels = 2};
    pv_reel reels[REELS];
    assert_true(pv_stock_adjust(&stock, PAGES));
    for (int r = 0; r < REELS; r++)
        assert_true(pv_reel_create(reels + r, &stock, START, START + LENGTH, LENGTH));
    for (uint32_t step = 0; step < 3000; step++) {
        const int r = (int)(fabsf(pv_uniform_at(3 * step)) * 1000) % REELS;
        const int at = (int)(fabsf(pv_uniform_at(3 * step + 1)) * 1e6f) % LENGTH;
        if (step % 100 == 99) {
            const int from = (r + 1) % REELS;
            pv_reel_destroy(reels + r);
            assert_true(pv_reel_share(reels + r, reels + from, START, START + LENGTH, LENGTH));
            memcpy(models[r], models[from], sizeof *models);
        }
        pv_reel_frame(reels + r, START + at)[PV_REEL_PAGE] = models[r][at] = (float)step;
    }
    for (int r = 0; r < REELS; r++) {
        for (int i = -1; i <= LENGTH; i++)
            assert_true(sample_of(reels + r, START + i) ==
                        (i < 0 || i == LENGTH ? 0 : models[r][i]));
        assert_null(pv_reel_frame(reels + r, START + LENGTH));
        pv_reel_destroy(reels + r);
    }
    assert_int_equal(stock.count, PAGES);
    pv_stock_free(&stock);
}

TEST(a_cut_outlasts_the_stream_that_it_was_cut_from) {
    pv_stock stock = {.channels = 2};
    pv_reel stream, cut = {0};
    assert_true(pv_stock_adjust(&stock, 12) && pv_reel_create(&stream, &stock, 0, 0, LENGTH));
    for (int at = 0; at < 10 * LENGTH; at++) {
        if (at == 2 * LENGTH) { // it reaches a little into the future
            pv_reel_extend(&stream, at + 50);
            assert_true(pv_reel_share(&cut, &stream, at + 50 - LENGTH, at + 50, LENGTH));
        }
        pv_reel_extend(&stream, at + 1);
        pv_reel_record(&stream, 1, at, 1, &(float){(float)at});
        assert_true(sample_of(&stream, at - LENGTH + 1) == (float)pv_max(at - LENGTH + 1, 0));
    }
    for (int64_t at = cut.start; at < cut.end; at++)
        assert_true(sample_of(&cut, at) == (float)at);
    assert_false(stock.ran_out);
    pv_reel_destroy(&cut);
    pv_reel_destroy(&stream);
    pv_stock_free(&stock);
}

typedef struct {
    pv_looper *looper;
    pv_stretcher *player;
    pv_punch punch;
    uint32_t now;
    int block;
    bool restocks;
} stage;

static void run(stage *s, int samples) {
    for (int done = 0, count; done < samples; done += count) {
        float in[PV_MARK_EVERY], out[PV_MARK_EVERY];
        count = pv_min(pv_min(s->block, samples - done), pv_looper_room(s->looper));
        for (int i = 0; i < count; i++)
            in[i] = pv_uniform_at(s->now++);
        pv_looper_listen(s->looper, s->player, s->punch, (const float *[]){in}, count);
        pv_stretcher_process(s->player, NULL, NULL, (float *[]){out}, count);
        if (s->restocks && pv_looper_needs_restocking(s->looper, s->block))
            assert_true(pv_looper_restock(s->looper, s->block));
    }
}

// It has recorded a lap, and is starting to play it.
static stage looping(int block) {
    pv_stretch_settings settings = pv_stretch_defaults();
    settings.rate = RATE;
    settings.buffer_ms = 60000;
    settings.loop = settings.exact = true;
    stage s = {.looper = pv_looper_create(&settings),
               .punch.feedback = 1,
               .block = block,
               .restocks = true};
    s.player = pv_stretcher_create(&settings, pv_layers_source(pv_looper_layers(s.looper)));
    pv_reel reel;
    run(&s, LAP);
    assert_true(pv_looper_cut(s.looper, &reel, LAP, 0));
    pv_layers_push(pv_looper_layers(s.looper), reel, RATE, 0);
    pv_stretcher_stop(s.player); // which ends its tick here
    pv_stretcher_play(s.player, PV_OPEN, PV_OPEN);
    return s;
}

static void strike(stage *s) {
    pv_stretcher_destroy(s->player);
    pv_looper_destroy(s->looper);
}

TEST(an_overdub_lands_on_its_sample_however_the_blocks_are_cut) {
    for (int block = 1; block <= PV_MARK_EVERY; block = 3 * block + 4) {
        stage s = looping(block);
        s.punch.offset = 10 * block;
        run(&s, 1000);
        s.punch.layer = pv_looper_add_layer(s.looper);
        run(&s, 2000);
        s.punch.layer = 0;
        assert_true(pv_looper_is_writing(s.looper, 2) && !pv_looper_is_writing(s.looper, 1));
        run(&s, LAP);
        assert_false(pv_looper_is_writing(s.looper, 2));
        for (int layer = 0; layer < 2; layer++) {
            const pv_source loop =
                pv_reel_source(&pv_layers_near(pv_looper_layers(s.looper), layer - 1)->reel);
            for (int i = 1100; i < 3000; i++) {
                float sample;
                loop.read(loop.owner, 0, i, 1, &sample);
                assert_near(sample,
                            pv_uniform_at((uint32_t)i) +
                                (float)layer * pv_uniform_at((uint32_t)(LAP + i + s.punch.offset)),
                            1e-5);
            }
        }
        strike(&s);
    }
}

TEST(running_out_of_pages_is_told_once_and_keeps_the_loop) {
    stage s = looping(PV_MARK_EVERY);
    s.restocks = false;
    run(&s, 40 * PV_REEL_PAGE);
    assert_false(pv_looper_restock(s.looper, s.block));
    assert_true(pv_looper_restock(s.looper, s.block));
    const pv_source loop = pv_layers_source(pv_looper_layers(s.looper));
    float sample;
    loop.read(loop.owner, 0, 1234, 1, &sample);
    assert_true(sample == pv_uniform_at(1234));
    strike(&s);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_write_changes_one_reel_alone_and_every_page_comes_back),
        cmocka_unit_test(a_cut_outlasts_the_stream_that_it_was_cut_from),
        cmocka_unit_test(an_overdub_lands_on_its_sample_however_the_blocks_are_cut),
        cmocka_unit_test(running_out_of_pages_is_told_once_and_keeps_the_loop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
