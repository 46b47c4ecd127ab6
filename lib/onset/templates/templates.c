#include "onset/templates/templates.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#define LENGTH 100 // of each lesson as a vector, as in bonk~'s files

pv_templates pv_templates_create(pv_arena *arena, int channels, int bands) {
    float *values = PV_TAKE(arena, float, PV_MOST_INSTRUMENTS *channels *(bands + PV_COLOURS));
    return (pv_templates){.channels = channels, .bands = bands, .values = values};
}

float *pv_templates_bands(const pv_templates *t, int instrument, int channel) {
    return t->values + instrument * t->channels * (t->bands + PV_COLOURS) + channel * t->bands;
}

float *pv_templates_colours(const pv_templates *t, int instrument, int channel) {
    return pv_templates_bands(t, instrument, t->channels) + channel * PV_COLOURS;
}

static float dot(const float *a, const float *b, int n) {
    float sum;
    pv_dot(&sum, a, b, n);
    return sum;
}

static void add_to_mean(float *mean, const float *lesson, int n, int earlier) {
    const float gain = LENGTH / sqrtf(dot(lesson, lesson, n) + PV_TINY);
    for (int i = 0; i < n; i++)
        mean[i] = (mean[i] * (float)earlier + gain * lesson[i]) / (float)(earlier + 1);
}

bool pv_templates_learn(pv_templates *t, const pv_sound *sound, int lessons_each) {
    if (!t->lessons && t->count == PV_MOST_INSTRUMENTS)
        return false;
    t->coloured = sound->coloured && (t->coloured || !t->count);
    t->count += !t->lessons;
    add_to_mean(pv_templates_bands(t, t->count - 1, 0), sound->bands, t->channels * t->bands,
                t->lessons);
    if (t->coloured)
        add_to_mean(pv_templates_colours(t, t->count - 1, 0), sound->colours,
                    t->channels * PV_COLOURS, t->lessons);
    t->lessons = t->lessons + 1 < lessons_each ? t->lessons + 1 : 0;
    return true;
}

void pv_templates_forget(pv_templates *t, int count) {
    t->count = pv_max(0, t->count - count);
    t->lessons = 0;
}

// Bands are compared by their product, so that bonk~'s files name hits as they did there.
static float likeness(const pv_templates *t, int instrument, const pv_sound *sound) {
    if (!t->coloured || !sound->coloured)
        return dot(pv_templates_bands(t, instrument, 0), sound->bands, t->channels * t->bands);
    const float *colours = pv_templates_colours(t, instrument, 0);
    const int n = t->channels * PV_COLOURS;
    return dot(colours, sound->colours, n) / sqrtf(dot(colours, colours, n) + PV_TINY);
}

int pv_templates_match(const pv_templates *t, const pv_sound *sound) {
    int best = 0;
    float greatest = 0;
    for (int instrument = 0; instrument < t->count; instrument++) {
        const float alike = likeness(t, instrument, sound);
        best = alike > greatest ? instrument : best;
        greatest = pv_maxf(greatest, alike);
    }
    return best;
}
