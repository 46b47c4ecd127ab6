// The program behind `make stretch`, as its parts share it.
#ifndef PV_COMMAND_H
#define PV_COMMAND_H

#include "file/file.h"

// Says why, and ends the program. The script that started it clears up.
_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

// A sound file, or else an array that Pd has saved as text, which is held in memory.
typedef struct {
    const char *name;
    pv_file *file;
    float *numbers;
    pv_file_facts facts;
} input;

input input_open(const char *name);
pv_source input_source(input *in);
// Reads ahead of that stretcher, and fails if the file has proved damaged.
void input_follow(const input *in, const pv_stretcher *stretcher);
void input_close(const input *in);

#endif
