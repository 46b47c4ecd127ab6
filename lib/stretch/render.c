#include "stretch/render.h"

#include "dsp/numbers.h"
#include "stretch/rendition.h"

#include <stdlib.h>

// The result is held in small pages, each of which can be handed over as soon as it is full.
enum { PAGE = 16 * PV_RENDITION_PIECE };

struct pv_render {
    pv_arena arena;
    pv_rendition rendition;
    int channels, length;
    float **pages; // each holds PAGE samples of one channel after another
    int page_count, pages_taken;
};

static const char *prepare(pv_render *render, const pv_stretch_settings *settings,
                           const pv_timemap *map, pv_source source) {
    // A refusal takes no memory.
    const double length = pv_rendition_length(settings, map, source);
    if (isfinite(length) && length * settings->channels > PV_MOST_RENDERED_SAMPLES)
        return "the result may have at most 536870912 samples, over all channels";
    if (isfinite(length) && length > PV_LONGEST_RENDER)
        return "the result may have at most 268435454 samples a channel, which fill an array";
    const char *refusal = pv_rendition_create(&render->rendition, *settings, map, source);
    if (refusal)
        return refusal;
    render->channels = settings->channels;
    render->length = (int)render->rendition.length;
    render->page_count = (render->length + PAGE - 1) / PAGE;
    render->pages = PV_TAKE(&render->arena, float *, render->page_count);
    return render->pages ? NULL : "out of memory";
}

pv_render *pv_render_create(const pv_stretch_settings *settings, const pv_timemap *map,
                            pv_source source, const char **refusal) {
    pv_arena arena = {0};
    pv_render *render = PV_TAKE(&arena, pv_render, 1);
    *refusal = "out of memory";
    if (!render)
        return NULL;
    render->arena = arena;
    *refusal = prepare(render, settings, map, source);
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
    pv_rendition_destroy(&render->rendition);
    pv_arena_release(&render->arena);
}

int pv_render_length(const pv_render *render) {
    return render->length;
}

const char *pv_render_work(pv_render *render) {
    if (render->rendition.made == render->length)
        return NULL;
    float **page = render->pages + render->rendition.made / PAGE, *outputs[PV_MOST_CHANNELS];
    if (!*page)
        *page = malloc(sizeof(float) * PAGE * (size_t)render->channels);
    if (!*page)
        return "out of memory";
    for (int c = 0; c < render->channels; c++)
        outputs[c] = *page + c * PAGE + render->rendition.made % PAGE;
    pv_rendition_work(&render->rendition, outputs);
    return NULL;
}

double pv_render_progress(const pv_render *render) {
    return pv_rendition_progress(&render->rendition);
}

const pv_stretcher *pv_render_stretcher(const pv_render *render) {
    return render->rendition.stretcher;
}

int pv_render_take(pv_render *render, const float **samples) {
    const int page = render->pages_taken;
    if (page > 0) {
        free(render->pages[page - 1]);
        render->pages[page - 1] = NULL;
    }
    if (page == render->page_count ||
        render->rendition.made < pv_min((page + 1) * PAGE, render->length))
        return 0;
    for (int c = 0; c < render->channels; c++)
        samples[c] = render->pages[page] + c * PAGE;
    render->pages_taken++;
    return pv_min(PAGE, render->length - page * PAGE);
}
