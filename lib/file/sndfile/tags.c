// Tags, speakers, loops and markers.
#include "file/sndfile/model.h"

#include "dsp/numbers.h"
#include "stretch/settings.h"

#include <stdlib.h>

enum { MOST_MARKERS = 2500 }; // that libsndfile reads
enum { MOST_LABEL_BYTES = 40000, HIGHEST_KEY = 127 };

typedef SF_CUES_VAR(MOST_MARKERS) markers;

static bool ask(const pv_sound *sound, int what, void *data, size_t size) {
    return sf_command(sound->handle, what, data, (int)size) != 0;
}

static bool is_ambisonic(const pv_sound *sound) {
    return sf_command(sound->handle, SFC_WAVEX_GET_AMBISONIC, NULL, 0) == SF_AMBISONIC_B_FORMAT;
}

// In Ogg, the number of channels says which they are.
bool pv_names_its_speakers(const pv_sound *sound) {
    const int container = sound->info.format & SF_FORMAT_TYPEMASK;
    int speakers[PV_MOST_CHANNELS];
    const size_t size = (size_t)sound->info.channels * sizeof *speakers;
    return container == SF_FORMAT_WAVEX ||
           (sound->info.channels > 2 &&
            (container == SF_FORMAT_OGG || ask(sound, SFC_GET_CHANNEL_MAP_INFO, speakers, size)));
}

static void copy_speakers(const pv_sound *to, const pv_sound *from) {
    int speakers[PV_MOST_CHANNELS];
    const size_t size = (size_t)from->info.channels * sizeof *speakers;
    if (to->info.channels != from->info.channels)
        return;
    if (is_ambisonic(from))
        ask(to, SFC_WAVEX_SET_AMBISONIC, NULL, SF_AMBISONIC_B_FORMAT);
    else if (ask(from, SFC_GET_CHANNEL_MAP_INFO, speakers, size))
        ask(to, SFC_SET_CHANNEL_MAP_INFO, speakers, size);
}

static uint32_t moved(uint32_t frame, const pv_writing *writing) {
    return (uint32_t)fmin(round(frame * writing->scale), fmin((double)writing->frames, UINT32_MAX));
}

static void copy_loops(const pv_sound *to, const pv_sound *from, const pv_writing *writing) {
    SF_INSTRUMENT instrument;
    if (!ask(from, SFC_GET_INSTRUMENT, &instrument, sizeof instrument))
        return;
    const double root = instrument.basenote + instrument.detune / 100.0 + writing->semitones;
    const int cents = (int)lround(100 * pv_clamp(root, 0, HIGHEST_KEY));
    instrument.basenote = (char)(cents / 100);
    instrument.detune = (char)(cents % 100);
    instrument.loop_count =
        writing->scale > 0 ? pv_min(instrument.loop_count, PV_COUNT(instrument.loops)) : 0;
    for (int i = 0; i < instrument.loop_count; i++) {
        instrument.loops[i].start = moved(instrument.loops[i].start, writing);
        instrument.loops[i].end = moved(instrument.loops[i].end, writing);
    }
    ask(to, SFC_SET_INSTRUMENT, &instrument, sizeof instrument);
}

static unsigned char *put_number(unsigned char *at, uint32_t number) {
    for (int i = 0; i < 4; i++)
        *at++ = (unsigned char)(number >> 8 * i);
    return at;
}

// libsndfile reads the names of a WAV's markers, and leaves it to us to write them.
static void write_labels(const pv_sound *to, const markers *all) {
    unsigned char list[MOST_LABEL_BYTES] = "adtl", *end = list + 4;
    for (const SF_CUE_POINT *cue = all->cue_points; cue < all->cue_points + all->cue_count; cue++) {
        const char *stop = memchr(cue->name, 0, sizeof cue->name);
        const size_t length = stop ? (size_t)(stop - cue->name) : 0, padded = (length + 4) / 4 * 4;
        if (!length || end + 12 + padded > list + sizeof list)
            continue;
        memcpy(end, (const char[]){'l', 'a', 'b', 'l'}, 4);
        end = put_number(put_number(end + 4, (uint32_t)padded + 4), (uint32_t)cue->indx);
        memcpy(end, cue->name, length);
        end += padded;
    }
    const SF_CHUNK_INFO chunk = {
        .id = "LIST", .id_size = 4, .datalen = (unsigned)(end - list), .data = list};
    const int container = to->info.format & SF_FORMAT_TYPEMASK;
    if (end > list + 4 && (container == SF_FORMAT_WAV || container == SF_FORMAT_WAVEX))
        sf_set_chunk(to->handle, &chunk);
}

static void copy_markers(const pv_sound *to, const pv_sound *from, const pv_writing *writing) {
    markers *all = writing->scale > 0 ? calloc(1, sizeof *all) : NULL;
    if (all && ask(from, SFC_GET_CUE, all, sizeof *all)) {
        for (SF_CUE_POINT *cue = all->cue_points; cue < all->cue_points + all->cue_count; cue++) {
            cue->position = moved(cue->position, writing);
            cue->sample_offset = moved(cue->sample_offset, writing);
            cue->fcc_chunk = 0x61746164; // "data"
        }
        ask(to, SFC_SET_CUE, all, sizeof *all);
        write_labels(to, all);
    }
    free(all);
}

void pv_copy_tags(const pv_sound *to, const pv_sound *from, const pv_writing *writing) {
    SF_BROADCAST_INFO broadcast;
    for (int kind = SF_STR_FIRST; kind <= SF_STR_LAST; kind++) {
        const char *text = sf_get_string(from->handle, kind);
        if (text && *text)
            sf_set_string(to->handle, kind, text);
    }
    if (ask(from, SFC_GET_BROADCAST_INFO, &broadcast, sizeof broadcast)) {
        broadcast.coding_history_size = 0;
        broadcast.coding_history[0] = 0;
        ask(to, SFC_SET_BROADCAST_INFO, &broadcast, sizeof broadcast);
    }
    copy_speakers(to, from);
    copy_loops(to, from, writing);
    copy_markers(to, from, writing);
}
