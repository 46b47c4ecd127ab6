// The program behind `make stretch`, as its parts share it. Sound files go through libsndfile.
#ifndef PV_COMMAND_H
#define PV_COMMAND_H

#include "stretch/source.h"

#include <sndfile.h>
#include <stdbool.h>

enum { PIECE = 4096 }; // frames that are read or written at once

// Says why, and ends the program. The script that started it clears up.
_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

// A whole file, in memory.
typedef struct {
    SF_INFO info;   // `frames` is how many there were, whatever the header promised
    float *samples; // interleaved
} sound;

// input.c
sound sound_read(const char *name);
pv_source sound_source(sound *input);

// format.c: libsndfile's format for a file of that name, as like the input's as it can be.
int format_for(const char *name, const SF_INFO *input);
// What a sample takes, or at most would. `is_pcm` formats are whole numbers of that many bytes.
int format_bytes(int format);
bool format_is_pcm(int format);
bool format_clips(int format);
// Its header counts bytes in 32 bits.
bool format_ends_at_4_gb(int format);

// Where the result goes.
typedef struct {
    const char *name;  // for messages, and its ending for the format
    const char *draft; // the file to write
    const char *spool; // one for samples whose level is not yet settled
    double room;       // bytes free there
} destination;

typedef struct {
    destination where;
    SF_INFO info;
    SNDFILE *file, *spool;
    float peak;
} output;

// output.c
output output_open(destination where, const SF_INFO *input, int64_t frames);
void output_write(output *out, const float *interleaved, int frames);
// Turns the whole sound down if it would clip, and says so.
void output_close(output *out);

#endif
