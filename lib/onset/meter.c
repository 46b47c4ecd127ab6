#include "onset/meter.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#define FULL_SCALE 100 // a band's value is this times the fourth root of its power
#define VELOCITY_A_BAND 0.5f

pv_meter pv_meter_create(pv_arena *arena, const pv_detector_setup *setup, int memory) {
    pv_meter m = {.channels = setup->channels};
    m.bank = pv_filterbank_create(arena, pv_detector_bank(setup), setup->rate);
    m.timbre = pv_timbre_create(arena, setup->rate);
    m.window = PV_TAKE(arena, float, PV_FILTERBANK_SLACK + m.bank.points);
    m.powers = PV_TAKE(arena, float, m.bank.count);
    for (int channel = 0; channel < m.channels; channel++)
        m.sound[channel] = pv_ring_create(arena, memory + m.bank.points + m.bank.hop);
    return m;
}

pv_sound pv_meter_sound_create(pv_arena *arena, const pv_meter *m) {
    float *bands = PV_TAKE(arena, float, m->channels *(m->bank.count + PV_COLOURS));
    return (pv_sound){.bands = bands,
                      .colours = bands ? bands + m->channels * m->bank.count : NULL};
}

void pv_meter_silence(const pv_meter *m, pv_sound *sound) {
    pv_zero(sound->bands, m->channels * m->bank.count);
    sound->velocity = sound->temperature = 0;
    sound->coloured = false;
}

void pv_meter_raise(pv_meter *m, int64_t end, float gain, pv_sound *sound) {
    float *window = m->window + PV_FILTERBANK_SLACK, *band = sound->bands, sum = 0, moment = 0;
    for (int channel = 0; channel < m->channels; channel++) {
        pv_ring_read(m->sound + channel, end - m->bank.points, m->bank.points, window);
        pv_filterbank_measure(&m->bank, window + m->bank.points, m->powers);
        for (int i = 0; i < m->bank.count; i++, band++) {
            *band = pv_maxf(*band, FULL_SCALE * sqrtf(sqrtf(gain * m->powers[i])));
            sum += *band;
            moment += *band * (float)i;
        }
    }
    sound->velocity = VELOCITY_A_BAND * sum / (float)m->channels;
    sound->temperature = sum > 0 ? moment / sum : 0;
}

void pv_meter_colour(pv_meter *m, int64_t position, int64_t end, pv_sound *sound) {
    for (int channel = 0; channel < m->channels; channel++)
        pv_timbre_measure(m->timbre, m->sound + channel, position, end,
                          sound->colours + channel * PV_COLOURS);
    sound->coloured = true;
}

void pv_meter_copy(const pv_meter *m, pv_sound *to, const pv_sound *from) {
    pv_copy(to->bands, from->bands, m->channels * (m->bank.count + PV_COLOURS));
    to->velocity = from->velocity;
    to->temperature = from->temperature;
    to->coloured = from->coloured;
}
