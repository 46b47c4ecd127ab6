// What is known of a sound file, and what went wrong with one.
#ifndef PV_FILE_FACTS_H
#define PV_FILE_FACTS_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int channels, rate;
    int64_t frames;
    int64_t loop_start, loop_end; // of its first loop; the same if it has none
    double root;                  // the key of its own pitch; negative if it has none
    bool is_cut_short;            // it ends before its header says; `frames` is what there is
} pv_file_facts;

typedef struct {
    char text[200];
} pv_file_error;

// Returns false, for the caller to pass on.
bool pv_file_fail(pv_file_error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
