// A whole source, played through once from end to end: what `render`, `save` and `make stretch`
// make.
#ifndef PV_RENDITION_H
#define PV_RENDITION_H

#include "stretch/stretcher.h"

typedef struct {
    pv_stretcher *stretcher; // NULL for a copy
    pv_source copied;
    int channels; // of that
    int64_t length, made;
    int64_t late, skipped; // the stretcher's sound begins after this many samples; and so far
} pv_rendition;

// In samples; not finite if it would never end.
double pv_rendition_length(const pv_stretch_settings *settings, const pv_timemap *map,
                           pv_source source);

// As pv_render_create. Returns NULL, or the reason for not; it is to be destroyed either way.
const char *pv_rendition_create(pv_rendition *rendition, pv_stretch_settings settings,
                                const pv_timemap *map, pv_source source);
// One that is the source itself, to the last sample, where a stretcher would fade.
pv_rendition pv_rendition_copy(pv_source source, int channels);
void pv_rendition_destroy(pv_rendition *rendition);

// Does a small piece of the work, and returns how many samples that gave: from 0 to this. Pieces
// never reach across a multiple of it.
enum { PV_RENDITION_PIECE = 256 };
int pv_rendition_work(pv_rendition *rendition, float *const *outputs);

// From 0 to exactly 1.
double pv_rendition_progress(const pv_rendition *rendition);

#endif
