#include "file/sndfile/sound.h"

#include <errno.h>
#include <string.h>

bool pv_has_sndfile(pv_file_error *error) {
#ifdef PV_WEAK_SNDFILE
    if (!sf_open_virtual)
        return pv_file_fail(error, "this program was linked without libsndfile");
#endif
    (void)error;
    return true;
}

static sf_count_t length_of(void *opaque) {
    const pv_byte_range *bytes = &((pv_sound *)opaque)->bytes;
    return bytes->preface_length + bytes->end - bytes->start;
}

static sf_count_t tell(void *opaque) {
    return ((pv_sound *)opaque)->at;
}

static sf_count_t seek(sf_count_t offset, int whence, void *opaque) {
    pv_sound *sound = opaque;
    const sf_count_t from = whence == SEEK_SET   ? 0
                            : whence == SEEK_CUR ? sound->at
                                                 : length_of(sound);
    if (offset < -from || offset > SF_COUNT_MAX / 2 - from)
        return -1;
    sound->is_placed = false;
    return sound->at = from + offset;
}

static void note_failure(pv_sound *sound) {
    sound->failure = sound->failure ? sound->failure : errno ? errno : EIO;
}

static bool place(pv_sound *sound) {
    const int64_t at = sound->bytes.start + sound->at - sound->bytes.preface_length;
    sound->is_placed = sound->is_placed || pv_disk_seek(sound->file, at, SEEK_SET);
    return sound->is_placed;
}

static sf_count_t read_bytes(void *to, sf_count_t count, void *opaque) {
    pv_sound *sound = opaque;
    const sf_count_t left = length_of(sound) - sound->at;
    unsigned char *bytes = to;
    sf_count_t done = 0;
    count = count < left ? count : left;
    for (; done < count && sound->at < sound->bytes.preface_length; done++)
        bytes[done] = sound->bytes.preface[sound->at++];
    if (done >= count || !place(sound))
        return done;
    const sf_count_t got = (sf_count_t)fread(bytes + done, 1, (size_t)(count - done), sound->file);
    if (ferror(sound->file))
        note_failure(sound);
    clearerr(sound->file);
    sound->at += got;
    return done + got;
}

// After a failure it pretends, since not all encoders survive one.
static sf_count_t write_bytes(const void *from, sf_count_t count, void *opaque) {
    pv_sound *sound = opaque;
    if (!sound->failure &&
        (!place(sound) || fwrite(from, 1, (size_t)count, sound->file) != (size_t)count))
        note_failure(sound);
    sound->at += count;
    sound->bytes.end = sound->at > sound->bytes.end ? sound->at : sound->bytes.end;
    return count;
}

bool pv_sound_open(pv_sound *sound, FILE *file, const pv_byte_range *bytes, SF_INFO info) {
    SF_VIRTUAL_IO calls = {length_of, seek, read_bytes, write_bytes, tell};
    *sound = (pv_sound){.file = file, .info = info};
    if (bytes)
        sound->bytes = *bytes;
    sound->handle = sf_open_virtual(&calls, bytes ? SFM_READ : SFM_WRITE, &sound->info, sound);
    return sound->handle != NULL;
}

bool pv_sound_close(pv_sound *sound) {
    if (sound->handle && sf_close(sound->handle) != 0)
        note_failure(sound);
    sound->handle = NULL;
    return !sound->failure;
}

const char *pv_sound_trouble(const pv_sound *sound) {
    if (sound->failure)
        return strerror(sound->failure);
    const bool is_told = !sound->handle || sf_error(sound->handle);
    return is_told ? sf_strerror(sound->handle) : "it ends too soon";
}

enum { MOST_ORDERED = 8 };

// For each number of channels, where Vorbis and Opus keep each channel of WAV.
static const int ogg_orders[MOST_ORDERED + 1][MOST_ORDERED] = {
    [3] = {0, 2, 1},
    [5] = {0, 2, 1, 3, 4},
    [6] = {0, 2, 1, 5, 3, 4},
    [7] = {0, 2, 1, 6, 5, 3, 4},
    [8] = {0, 2, 1, 7, 5, 6, 3, 4},
};

void pv_sound_order_channels(const pv_sound *sound, float *interleaved, int frames, bool to_wav) {
    const int channels = sound->info.channels;
    if ((sound->info.format & SF_FORMAT_TYPEMASK) != SF_FORMAT_OGG || channels > MOST_ORDERED ||
        !ogg_orders[channels][1])
        return;
    const int *order = ogg_orders[channels];
    for (float *frame = interleaved; frame < interleaved + frames * channels; frame += channels) {
        float was[MOST_ORDERED];
        memcpy(was, frame, (size_t)channels * sizeof *was);
        for (int c = 0; c < channels; c++)
            frame[to_wav ? c : order[c]] = was[to_wav ? order[c] : c];
    }
}
