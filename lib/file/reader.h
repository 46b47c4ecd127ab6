// Reads any part of a sound file, and waits for the disk to do so. Channels are in the order of
// WAV.
#ifndef PV_READER_H
#define PV_READER_H

#include "file/facts.h"

typedef struct pv_reader pv_reader;

// False without libsndfile, and then no file opens.
bool pv_reader_has_codecs(void);

// NULL on failure. A file with no sound in it is one.
pv_reader *pv_reader_open(const char *path, pv_file_error *error);
void pv_reader_close(pv_reader *reader);
pv_file_facts pv_reader_facts(const pv_reader *reader);

// The frames must lie in the file. Those that cannot be read are silent, and make it fail.
bool pv_reader_read(pv_reader *reader, int64_t first, int count, float *interleaved,
                    pv_file_error *error);

#endif
