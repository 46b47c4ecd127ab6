// Stretches a whole source into memory, a little at a time.
#ifndef PV_RENDER_H
#define PV_RENDER_H

#include "stretch/stretcher.h"

// Over all channels: 100 minutes of stereo. In Pd's arrays that comes to 4 GB.
#define PV_MOST_RENDERED_SAMPLES (1 << 29)
// A channel. Pd counts the bytes of an array in an int.
#define PV_LONGEST_RENDER ((1 << 28) - 2)

typedef struct pv_render pv_render;

// Looping, freezing, scrubbing and sync are left out, and a duration is that of the whole source.
// On failure, returns NULL and sets `refusal`.
pv_render *pv_render_create(const pv_stretch_settings *settings, const pv_timemap *map,
                            pv_source source, const char **refusal);
void pv_render_destroy(pv_render *render);

// Exactly round(the source's length x stretch), at the output's rate.
int pv_render_length(const pv_render *render);

// Does a small piece of the work. Returns NULL, or the reason why it cannot go on.
const char *pv_render_work(pv_render *render);
// From 0 to exactly 1.
double pv_render_progress(const pv_render *render);
// For pv_file_follow.
const pv_stretcher *pv_render_stretcher(const pv_render *render);

// Hands over the result in order: points `samples[c]` at the next piece of each channel, frees the
// piece before it, and returns its length; 0 when none is ready yet, and at the end.
int pv_render_take(pv_render *render, const float **samples);

#endif
