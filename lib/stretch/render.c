#include "stretch/render.h"

#include "dsp/numbers.h"

#include <stdlib.h>

// The result is held in small pages, each of which can be handed over as soon as it is full.
enum { SMALL_PIECE = 64, PIECE = 256, PAGE = 16 * PIECE };

struct pv_render {
    pv_arena arena;
    pv_stretcher *stretcher;
    int channels, length, made;
    int64_t late, skipped; // the stretcher's sound begins after this many samples; and so far
    float **pages;         // each holds PAGE samples of one channel after another
    int page_count, pages_taken;
};

// In ms: the map up to where the source ends, and the rest at the set speed.
static double duration(const pv_timemap *map, double source_ms, double speed) {
    if (!map->count || speed < 0)
        return source_ms / fabs(speed);
    const pv_map_point *last = map->points + map->count - 1;
    const double half_sample_ms = 0.01;
    if (source_ms <= last->source + half_sample_ms && source_ms >= last->source - half_sample_ms)
        return last->output;
    if (source_ms > last->source)
        return last->output + (source_ms - last->source) / speed;
    while (last > map->points && last->source > source_ms)
        last--;
    const double map_speed = pv_timemap_span(map, source_ms).speed;
    return map_speed > 0 ? last->output + (source_ms - last->source) / map_speed : 0;
}

static const char *prepare(pv_render *render, pv_stretch_settings settings, const pv_timemap *map,
                           pv_source source) {
    const double samples = (double)source.length(source.owner);
    const double source_rate = pv_source_rate(&settings);
    if (settings.live)
        return "live input has no end to render to";
    if (samples < 1)
        return "there is nothing in the source arrays";
    const double source_ms = 1000 * samples / source_rate;
    if (settings.duration_ms > 0)
        settings.speed = fmin(source_ms / settings.duration_ms, PV_FASTEST_SPEED);
    const double length =
        pv_whole_samples(duration(map, source_ms, settings.speed) * settings.rate / 1000);
    if (!isfinite(length))
        return "at speed 0 it would never end";
    if (length * settings.channels > PV_MOST_RENDERED_SAMPLES)
        return "the result may have at most 536870912 samples, over all channels";
    if (length > PV_LONGEST_RENDER)
        return "the result may have at most 268435454 samples a channel, which fill an array";
    settings.scrub = settings.sync = settings.loop = settings.freeze = false;
    settings.duration_ms = 0;
    settings.rendering = true;
    render->channels = settings.channels;
    render->length = pv_max((int)length, 1);
    render->page_count = (render->length + PAGE - 1) / PAGE;
    render->pages = PV_TAKE(&render->arena, float *, render->page_count);
    render->stretcher = pv_stretcher_create(&settings, source);
    if (!render->pages || !render->stretcher)
        return "out of memory";
    render->late = pv_stretcher_lateness(render->stretcher);
    const char *refusal = pv_stretcher_set_map(render->stretcher, map->points, map->count);
    pv_stretcher_play(render->stretcher, PV_OPEN, PV_OPEN);
    return refusal;
}

pv_render *pv_render_create(const pv_stretch_settings *settings, const pv_timemap *map,
                            pv_source source, const char **refusal) {
    pv_arena arena = {0};
    pv_render *render = PV_TAKE(&arena, pv_render, 1);
    *refusal = "out of memory";
    if (!render)
        return NULL;
    render->arena = arena;
    *refusal = prepare(render, *settings, map, source);
    if (!*refusal)
        return render;
    pv_render_destroy(render);
    return NULL;
}

void pv_render_destroy(pv_render *render) {
    if (!render)
        return;
    for (int page = 0; render->pages && page < render->page_count; page++)
        free(render->pages[page]);
    pv_stretcher_destroy(render->stretcher);
    pv_arena_release(&render->arena);
}

int pv_render_length(const pv_render *render) {
    return render->length;
}

const char *pv_render_work(pv_render *render) {
    if (render->made == render->length)
        return NULL;
    float **page = render->pages + render->made / PAGE, *outputs[PV_MOST_CHANNELS];
    if (!*page)
        *page = malloc(sizeof(float) * PAGE * (size_t)render->channels);
    if (!*page)
        return "out of memory";
    for (int c = 0; c < render->channels; c++)
        outputs[c] = *page + c * PAGE + render->made % PAGE;
    const int64_t to_skip = render->late - render->skipped;
    // A late mode goes over the sound many times, so it gets less to do at once.
    const int piece = render->late ? SMALL_PIECE : PIECE;
    const int count = (int)fmin(piece, to_skip ? (double)to_skip : render->length - render->made);
    pv_stretcher_process(render->stretcher, NULL, NULL, outputs, count);
    render->skipped += to_skip ? count : 0;
    render->made += to_skip ? 0 : count;
    return NULL;
}

double pv_render_progress(const pv_render *render) {
    return (double)(render->skipped + render->made) / (double)(render->late + render->length);
}

int pv_render_take(pv_render *render, const float **samples) {
    const int page = render->pages_taken;
    if (page > 0) {
        free(render->pages[page - 1]);
        render->pages[page - 1] = NULL;
    }
    if (page == render->page_count || render->made < pv_min((page + 1) * PAGE, render->length))
        return 0;
    for (int c = 0; c < render->channels; c++)
        samples[c] = render->pages[page] + c * PAGE;
    render->pages_taken++;
    return pv_min(PAGE, render->length - page * PAGE);
}
