// One of libsndfile's open sounds, on bytes of a file that we have opened. That way names are in
// UTF-8 on every system, a sound may be part of a file, and no failed write goes unseen.
#ifndef PV_SOUND_H
#define PV_SOUND_H

#include "file/disk.h"
#include "file/facts.h"

#include <sndfile.h>

// A program that has the Pd objects linked in need not link libsndfile, and then has no files.
#if defined(__ELF__) && !defined(PV_OWN_SNDFILE)
#define PV_WEAK_SNDFILE
#pragma weak sf_close
#pragma weak sf_command
#pragma weak sf_error
#pragma weak sf_format_check
#pragma weak sf_get_string
#pragma weak sf_open_virtual
#pragma weak sf_readf_float
#pragma weak sf_seek
#pragma weak sf_set_chunk
#pragma weak sf_set_string
#pragma weak sf_strerror
#pragma weak sf_writef_float
#endif
bool pv_has_sndfile(pv_file_error *error);

enum { PV_MOST_PREFACE = 1441 }; // the longest frame of MP3

// Bytes of a file from `start` to before `end`, after a `preface` that is not in it.
typedef struct {
    int64_t start, end;
    int preface_length;
    unsigned char preface[PV_MOST_PREFACE];
} pv_byte_range;

// It must not move while it is open.
typedef struct {
    SNDFILE *handle;
    SF_INFO info;
    FILE *file;
    pv_byte_range bytes;
    int64_t at;
    bool is_placed; // the file stands at `at`
    int failure;    // the errno of the first read or write that failed
} pv_sound;

// For writing, `bytes` is NULL and `info` says what. False on failure.
bool pv_sound_open(pv_sound *sound, FILE *file, const pv_byte_range *bytes, SF_INFO info);
// It may be closed already. False if anything has failed.
bool pv_sound_close(pv_sound *sound);
const char *pv_sound_trouble(const pv_sound *sound);

// Between the order of channels in WAV and that in the sound, which differs in Ogg.
void pv_sound_order_channels(const pv_sound *sound, float *interleaved, int frames, bool to_wav);

#endif
