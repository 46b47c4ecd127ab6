#include "looper/looper.h"

#include "dsp/numbers.h"

// The number of the first sample of input. The longest buffer reaches back from there to above 0.
#define FIRST_SAMPLE (INT64_C(1) << 33)

struct pv_looper {
    pv_arena arena, trail_arena;
    double rate;
    pv_stock stock;
    pv_reel input;
    int64_t kept, now; // samples of input: how many it has room for, and the number of the next
    pv_layers layers;
    pv_trail trail;
    pv_overdub overdub;
};

// An overdub reads as far back as the trail goes, however short the buffer.
static bool keep_input(pv_looper *looper, const pv_stretch_settings *settings) {
    const int64_t kept = llround((settings->buffer_ms / 1000 + PV_TRAIL_SECONDS) * settings->rate);
    const int64_t end = looper->input.end;
    pv_reel input;
    if (kept == looper->kept)
        return true;
    if (!pv_reel_share(&input, &looper->input, end - kept, end, kept))
        return false;
    pv_reel_destroy(&looper->input);
    looper->input = input;
    looper->kept = kept;
    return true;
}

// What was heard at another rate is of no use to an overdub.
static bool follow_rate(pv_looper *looper, double rate) {
    pv_arena arena = {0};
    if (rate == looper->rate)
        return true;
    const pv_trail trail = pv_trail_create(&arena, rate, looper->now);
    if (arena.failed)
        return false;
    pv_arena_release(&looper->trail_arena);
    looper->trail_arena = arena;
    looper->trail = trail;
    looper->rate = rate;
    pv_overdub_restart(&looper->overdub, &trail);
    return true;
}

bool pv_looper_configure(pv_looper *looper, const pv_stretch_settings *settings) {
    return keep_input(looper, settings) && follow_rate(looper, settings->rate) &&
           pv_overdub_configure(&looper->overdub, settings);
}

pv_looper *pv_looper_create(const pv_stretch_settings *settings) {
    pv_arena arena = {0};
    pv_looper *looper = PV_TAKE(&arena, pv_looper, 1);
    if (!looper)
        return NULL;
    looper->arena = arena;
    looper->stock.channels = settings->channels;
    looper->now = FIRST_SAMPLE;
    if (pv_reel_create(&looper->input, &looper->stock, FIRST_SAMPLE, FIRST_SAMPLE, 0) &&
        pv_overdub_create(&looper->overdub, &looper->arena, &looper->input, settings->rate) &&
        pv_looper_configure(looper, settings) && pv_looper_restock(looper, 0))
        return looper;
    pv_looper_destroy(looper);
    return NULL;
}

void pv_looper_destroy(pv_looper *looper) {
    if (!looper)
        return;
    pv_overdub_destroy(&looper->overdub);
    pv_layers_clear(&looper->layers);
    pv_reel_destroy(&looper->input);
    pv_stock_free(&looper->stock);
    pv_arena_release(&looper->trail_arena);
    pv_arena_release(&looper->arena);
}

pv_layers *pv_looper_layers(pv_looper *looper) {
    return &looper->layers;
}

pv_stock *pv_looper_stock(pv_looper *looper) {
    return &looper->stock;
}

bool pv_looper_cut(pv_looper *looper, pv_reel *reel, int64_t length, int later) {
    const int64_t end = looper->now + later;
    pv_reel_extend(&looper->input, end);
    return pv_reel_share(reel, &looper->input, end - length, end, length);
}

void pv_looper_clear(pv_looper *looper) {
    static const float silence[PV_REEL_PAGE];
    const int into_page = (int)(looper->now % PV_REEL_PAGE);
    pv_layers_clear(&looper->layers);
    looper->input.start = looper->now;
    for (int c = 0; c < looper->stock.channels; c++) // a loop shares whole pages
        pv_reel_record(&looper->input, c, looper->now - into_page, into_page, silence);
}

int pv_looper_add_layer(pv_looper *looper) {
    const pv_layer under = *pv_layers_near(&looper->layers, 0);
    pv_reel reel;
    if (!pv_reel_share_all(&reel, &under.reel))
        return 0;
    pv_layers_push(&looper->layers, reel, under.rate, under.origin);
    return looper->layers.last_id;
}

bool pv_looper_can_overdub(const pv_looper *looper, const pv_stretcher *player) {
    return pv_overdub_can_follow(&looper->overdub, pv_stretcher_outlook(player).speed);
}

bool pv_looper_is_writing(const pv_looper *looper, int layer) {
    return pv_overdub_is_writing(&looper->overdub, &looper->trail, layer);
}

int pv_looper_room(const pv_looper *looper) {
    return PV_MARK_EVERY - (int)(looper->now % PV_MARK_EVERY);
}

void pv_looper_listen(pv_looper *looper, pv_stretcher *player, pv_punch punch,
                      const float *const *inputs, int count) {
    if (looper->now % PV_MARK_EVERY == 0) {
        pv_trail_mark(&looper->trail, player, punch);
        if (pv_overdub_work(&looper->overdub, &looper->trail, &looper->layers))
            pv_stretcher_renew_ends(player);
    }
    pv_reel_extend(&looper->input, looper->now + count);
    for (int c = 0; c < looper->stock.channels; c++)
        pv_reel_record(&looper->input, c, looper->now, count, inputs[c]);
    looper->now += count;
}

// The most that a block can take: overdubs at their fastest, each of which may go to every layer.
static int pages_needed(int block) {
    const int for_each_page_of_input = 32;
    return 2 * PV_MOST_UNDONE + for_each_page_of_input * (block / PV_REEL_PAGE);
}

bool pv_looper_needs_restocking(const pv_looper *looper, int block) {
    return looper->stock.count < pages_needed(block) ||
           looper->stock.count > 2 * pages_needed(block);
}

bool pv_looper_restock(pv_looper *looper, int block) {
    const bool ran_out = looper->stock.ran_out;
    looper->stock.ran_out = false;
    return pv_stock_adjust(&looper->stock, pages_needed(block)) && !ran_out;
}
