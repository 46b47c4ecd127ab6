// The parts of `mode auto` whose promises can be checked by themselves.
#include "check.h"

#include "dsp/random.h"
#include "dsp/vector.h"
#include "dsp/window.h"
#include "stretch/auto/guidance/network.h"
#include "stretch/auto/output/overlap_add.h"

static pv_plan usual_plan(void) {
    return pv_plan_for(&(pv_shape){.channels = 1, .size = 8192, .overlap = 4, .rate = 44100});
}

TEST(a_straight_line_stays_one_on_any_grid) {
    enum { COUNT = 64, ROOM = 2 * 8 * COUNT };
    pv_arena arena = {0};
    float *from = pv_bins_create(&arena, ROOM), *to = pv_bins_create(&arena, ROOM);
    for (int octaves = -3; octaves <= 3; octaves++) {
        for (int k = 0; k < COUNT; k++)
            from[k] = (float)k;
        pv_regrid(to, from, COUNT, octaves);
        for (int k = 1; ldexp(k, octaves) <= COUNT - 1 - 8; k++)
            assert_near(to[k], ldexp(k, octaves), 1e-4);
    }
    pv_arena_release(&arena);
}

TEST(crossfades_add_up_to_one_however_the_stride_changes) {
    enum { SIZE = 2048, LEAD = 512, FRAMES = 40 };
    const pv_stride strides[] = {{512, 512}, {384, 512}, {576, 512}, {256, 256}, {252, 168}};
    pv_arena arena = {0};
    pv_overlap_add overlap =
        pv_overlap_add_create(&arena, SIZE, LEAD, pv_hann_create(&arena, SIZE));
    float *stream = PV_TAKE(&arena, float, FRAMES *SIZE), *ones = PV_TAKE(&arena, float, SIZE);
    pv_fill(ones, 1, SIZE);
    pv_random random = pv_random_seeded(1);
    pv_stride before = strides[0];
    int centre = LEAD;
    for (int i = 0; i < FRAMES; i++) {
        const pv_stride after = strides[pv_hash(pv_random_reserve(&random, 1)) % PV_COUNT(strides)];
        pv_overlap_add_fit(&overlap, before, after);
        pv_overlap_add_samples(&overlap, stream + centre, ones);
        centre += after.hop;
        before = after;
    }
    for (int i = SIZE; i < centre - SIZE; i++)
        assert_near(stream[i], 1, 1e-5);
    pv_arena_release(&arena);
}

TEST(the_period_of_a_comb_is_found_and_its_cells_follow_it) {
    const pv_plan plan = usual_plan();
    pv_arena arena = {0};
    pv_period_finder *finder = pv_period_finder_create(&arena, &plan);
    float *power = pv_bins_create(&arena, plan.size), *comb = pv_cells_create(&arena, &plan);
    for (int tenths = 45; tenths < 300; tenths += 37) {
        const double spacing = tenths / 10.0;
        for (int k = 0; k < plan.bins; k++)
            power[k] = k > spacing / 2 ? (float)exp(-2 * pow(remainder(k, spacing), 2)) : 0;
        const pv_period period = pv_period_find(finder, power);
        assert_near(period.spacing, spacing, 0.01 * spacing);
        assert_below(0.8, period.clarity);
        pv_period_comb(finder, period, power, comb, 24);
        assert_below(0.5, pv_sum(comb, 24));
    }
    pv_arena_release(&arena);
}

static void plain_layer(float *to, const float *from, int inputs, const float *weights, int width) {
    for (int unit = 0; unit < width; unit++)
        for (int i = 0; i < inputs; i++)
            to[unit] += from[i] * weights[i * width + unit];
}

static void score_plainly(float *scores, const pv_features *features, int cell) {
    const pv_guidance_weights *net = &pv_guidance_trained;
    float inputs[PV_CELL_FEATURES], hidden[PV_HIDDEN], deep[PV_DEEP];
    for (int i = 0; i < PV_CELL_FEATURES; i++)
        inputs[i] = features->of_cells[i * features->stride + cell];
    pv_copy(hidden, net->hidden_biases, PV_HIDDEN);
    pv_copy(deep, net->deep_biases, PV_DEEP);
    pv_copy(scores, net->score_biases, PV_SCORES);
    plain_layer(hidden, inputs, PV_CELL_FEATURES, (const float *)net->of_cells, PV_HIDDEN);
    plain_layer(hidden, features->of_frame, PV_FRAME_FEATURES, (const float *)net->of_frame,
                PV_HIDDEN);
    for (int i = 0; i < PV_HIDDEN; i++)
        hidden[i] = fmaxf(hidden[i], 0);
    plain_layer(deep, hidden, PV_HIDDEN, (const float *)net->of_hidden, PV_DEEP);
    for (int i = 0; i < PV_DEEP; i++)
        deep[i] = fmaxf(deep[i], 0);
    plain_layer(scores, deep, PV_DEEP, (const float *)net->of_deep, PV_SCORES);
}

TEST(the_network_scores_each_cell_as_plain_sums_would) {
    enum { CELLS = 36 };
    const pv_plan plan = usual_plan();
    pv_arena arena = {0};
    pv_features features = pv_features_create(&arena, &plan);
    pv_random random = pv_random_seeded(2);
    float *scores[PV_SCORES], wanted[PV_SCORES];
    for (int i = 0; i < PV_SCORES; i++)
        scores[i] = pv_cells_create(&arena, &plan);
    for (int i = 0; i < PV_CELL_FEATURES * features.stride; i++)
        features.of_cells[i] = pv_uniform(&random);
    for (int i = 0; i < PV_FRAME_FEATURES; i++)
        features.of_frame[i] = pv_uniform(&random);
    pv_network_score(scores, &features, CELLS, NULL);
    for (int c = 0; c < CELLS; c++) {
        score_plainly(wanted, &features, c);
        for (int i = 0; i < PV_SCORES; i++)
            assert_near(scores[i][c], wanted[i], 0.01);
    }
    pv_arena_release(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_straight_line_stays_one_on_any_grid),
        cmocka_unit_test(crossfades_add_up_to_one_however_the_stride_changes),
        cmocka_unit_test(the_period_of_a_comb_is_found_and_its_cells_follow_it),
        cmocka_unit_test(the_network_scores_each_cell_as_plain_sums_would),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
