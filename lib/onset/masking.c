#include "onset/masking.h"

#include "dsp/vector.h"

#define MARGIN 2.0f    // periods differ by this much, as they fall differently among the frames
#define MEMORY_MS 75.0 // three periods of a bass guitar's low E
#define RISE_MS 3.0

pv_masking pv_masking_create(pv_arena *arena, double rate, pv_method_sizes sizes) {
    const int rising = pv_max(1, pv_samples_in_ms(RISE_MS, rate) / sizes.hop);
    const int length = pv_samples_in_ms(MEMORY_MS, rate) / sizes.hop + 2;
    return (pv_masking){PV_TAKE(arena, float, length), length, 0, rising, sizes.hop};
}

void pv_masking_clear(pv_masking *m) {
    pv_zero(m->scores, m->length);
    m->newest = 0;
}

bool pv_masking_hides(pv_masking *m, float score, const pv_moment *moment) {
    m->newest = m->newest + 1 < m->length ? m->newest + 1 : 0;
    m->scores[m->newest] = score;
    if (score <= moment->threshold)
        return false;
    const int64_t since_onset = moment->time - moment->last_onset - pv_onset_head(moment);
    for (int age = m->rising + 1; age < m->length && (int64_t)age * m->hop < since_onset; age++)
        if (MARGIN * m->scores[(m->newest + m->length - age) % m->length] > score)
            return true;
    return false;
}
