// One of libsndfile's open sounds, on bytes of a file that we have opened. That way names are in
// UTF-8 on every system, a sound may be part of a file, and no failed write goes unseen.
#ifndef PV_SOUND_H
#define PV_SOUND_H

#include "file/disk.h"
#include "file/facts.h"

#include <sndfile.h>

#define PV_SNDFILE_CALLS(EACH)                                                                     \
    EACH(open_virtual)                                                                             \
    EACH(close)                                                                                    \
    EACH(seek)                                                                                     \
    EACH(readf_float)                                                                              \
    EACH(writef_float) EACH(command) EACH(error) EACH(strerror) EACH(format_check)                 \
        EACH(get_string) EACH(set_string) EACH(set_chunk)
#define PV_SNDFILE_FIELD(name) __typeof__(sf_##name) *(name);

// Packages have the library in them. Other builds look for the system's when they first need it, so
// that the objects load without it.
typedef struct {
    PV_SNDFILE_CALLS(PV_SNDFILE_FIELD)
} pv_sndfile;

bool pv_sndfile_find(pv_sndfile *library, pv_file_error *error);

enum { PV_MOST_PREFACE = 1441 }; // the longest frame of MP3

// Bytes of a file from `start` to before `end`, after a `preface` that is not in it.
typedef struct {
    int64_t start, end;
    int preface_length;
    unsigned char preface[PV_MOST_PREFACE];
} pv_byte_range;

// It must not move while it is open.
typedef struct {
    const pv_sndfile *sf;
    SNDFILE *handle;
    SF_INFO info;
    FILE *file;
    pv_byte_range bytes;
    int64_t at;
    bool is_placed; // the file stands at `at`
    int failure;    // the errno of the first read or write that failed
} pv_sound;

// For writing, `bytes` is NULL and `info` says what. False on failure.
bool pv_sound_open(pv_sound *sound, const pv_sndfile *sf, FILE *file, const pv_byte_range *bytes,
                   SF_INFO info);
// It may be closed already. False if anything has failed.
bool pv_sound_close(pv_sound *sound);
const char *pv_sound_trouble(const pv_sound *sound);

// Between the order of channels in WAV and that in the sound, which differs in Ogg.
void pv_sound_order_channels(const pv_sound *sound, float *interleaved, int frames, bool to_wav);

#endif
