#include "stretch/rendition.h"

#include "dsp/numbers.h"

#define LONGEST 1e18 // samples, which an int64_t holds
enum { SMALL_PIECE = 64 };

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

static double speed_for(const pv_stretch_settings *settings, double source_ms) {
    return settings->duration_ms > 0 ? fmin(source_ms / settings->duration_ms, PV_FASTEST_SPEED)
                                     : settings->speed;
}

static double ms_of(const pv_stretch_settings *settings, pv_source source) {
    return 1000 * (double)source.length(source.owner) / pv_source_rate(settings);
}

double pv_rendition_length(const pv_stretch_settings *settings, const pv_timemap *map,
                           pv_source source) {
    const double source_ms = ms_of(settings, source);
    return pv_whole_samples(duration(map, source_ms, speed_for(settings, source_ms)) *
                            settings->rate / 1000);
}

const char *pv_rendition_create(pv_rendition *rendition, pv_stretch_settings settings,
                                const pv_timemap *map, pv_source source) {
    *rendition = (pv_rendition){0};
    if (settings.live)
        return "live input has no end to render to";
    if (source.length(source.owner) < 1)
        return "there is nothing in the source arrays";
    const double length = pv_rendition_length(&settings, map, source);
    if (!isfinite(length))
        return "at speed 0 it would never end";
    settings.speed = speed_for(&settings, ms_of(&settings, source));
    settings.scrub = settings.sync = settings.loop = settings.freeze = false;
    settings.duration_ms = 0;
    settings.rendering = true;
    rendition->length = (int64_t)pv_clamp(length, 1, LONGEST);
    rendition->stretcher = pv_stretcher_create(&settings, source);
    if (!rendition->stretcher)
        return "out of memory";
    rendition->late = pv_stretcher_lateness(rendition->stretcher);
    const char *refusal = pv_stretcher_set_map(rendition->stretcher, map->points, map->count);
    pv_stretcher_play(rendition->stretcher, PV_OPEN, PV_OPEN);
    return refusal;
}

pv_rendition pv_rendition_copy(pv_source source, int channels) {
    return (pv_rendition){
        .copied = source, .channels = channels, .length = source.length(source.owner)};
}

void pv_rendition_destroy(pv_rendition *rendition) {
    pv_stretcher_destroy(rendition->stretcher);
    rendition->stretcher = NULL;
}

int pv_rendition_work(pv_rendition *r, float *const *outputs) {
    const int64_t to_skip = r->late - r->skipped;
    // A late mode goes over the sound many times, so it gets less to do at once.
    const int piece = r->late ? SMALL_PIECE : PV_RENDITION_PIECE;
    const int count = (int)fmin(piece, (double)(to_skip ? to_skip : r->length - r->made));
    if (r->stretcher)
        pv_stretcher_process(r->stretcher, NULL, NULL, outputs, count);
    for (int c = 0; c < r->channels; c++)
        r->copied.read(r->copied.owner, c, r->made, count, outputs[c]);
    r->skipped += to_skip ? count : 0;
    r->made += to_skip ? 0 : count;
    return to_skip ? 0 : count;
}

double pv_rendition_progress(const pv_rendition *r) {
    return (double)(r->skipped + r->made) / (double)(r->late + r->length);
}
