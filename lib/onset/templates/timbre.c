#include "onset/templates/timbre.h"

#include "dsp/vector.h"
#include "onset/bands.h"
#include "onset/method.h"

#define LEAD_MS 4.5   // the window opens before the attack, so as not to soften it
#define FRAME_MS 23.2 // longer hits are measured in several frames
#define CLOSING 0.3f  // of a frame
#define LOWEST_HZ 40.0
#define HIGHEST_HZ 16000.0
#define KNEE_HZ 150.0 // bands are evenly spaced below this, and near a third of an octave above

struct pv_timbre {
    int size, lead, longest;
    pv_fft *fft;
    float *frame, *power;
    pv_spectrum spectrum;
    pv_bands bands;
};

pv_timbre *pv_timbre_create(pv_arena *arena, double rate) {
    pv_timbre *t = PV_TAKE(arena, pv_timbre, 1);
    if (!t)
        return NULL;
    t->lead = pv_samples_in_ms(LEAD_MS, rate);
    t->longest = pv_samples_in_ms(FRAME_MS, rate);
    for (t->size = 16; t->size < t->longest;)
        t->size *= 2;
    t->fft = pv_fft_create(arena, t->size);
    t->frame = PV_TAKE(arena, float, t->size);
    t->power = pv_bins_create(arena, t->size);
    t->spectrum = pv_spectrum_create(arena, t->size);
    const double low = LOWEST_HZ + KNEE_HZ, high = HIGHEST_HZ + KNEE_HZ;
    float centres[PV_COLOURS + 2];
    for (int i = 0; i < PV_COLOURS + 2; i++)
        centres[i] =
            (float)((low * pow(high / low, i / (PV_COLOURS + 1.0)) - KNEE_HZ) / rate * t->size);
    t->bands = pv_bands_create(arena, PV_COLOURS, centres, t->size / 2);
    return arena->failed ? NULL : t;
}

PV_LOCAL_KERNEL(taper, (float *frame, int length, float opening), (frame, length, opening)) {
    const float closing = CLOSING * (float)length;
#pragma omp simd
    for (int i = 0; i < length; i++) {
        const float open = pv_minf(1, pv_minf((float)i / opening, (float)(length - i) / closing));
        const float root = pv_sin_turns(0.25f * open);
        frame[i] *= root * root;
    }
}

void pv_timbre_measure(pv_timbre *t, const pv_ring *sound, int64_t position, int64_t end,
                       float *colours) {
    const int span = (int)(end - position) + t->lead, frames = (span + t->longest - 1) / t->longest;
    const int length = span / frames;
    pv_zero(t->power, t->size / 2);
    for (int i = 0; i < frames; i++) {
        pv_zero(t->frame, t->size);
        pv_ring_read(sound, position - t->lead + i * length, length, t->frame);
        taper(t->frame, length, (float)t->lead);
        pv_fft_forward(t->fft, t->frame, NULL, t->spectrum);
        pv_add_power(t->power, t->spectrum, t->size / 2);
    }
    pv_bands_sum(&t->bands, t->power, colours);
    for (int i = 0; i < PV_COLOURS; i++)
        colours[i] = sqrtf(sqrtf(sqrtf(colours[i])));
}
