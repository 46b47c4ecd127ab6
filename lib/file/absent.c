// Stands in for the folder sndfile/ in a build without libsndfile.
#include "file/writer.h"

#include <stddef.h>

#define WHY "this pvtsm was built without libsndfile; install that, and build it again"

bool pv_reader_has_codecs(void) {
    return false;
}

pv_reader *pv_reader_open(const char *path, pv_file_error *error) {
    (void)path;
    pv_file_fail(error, WHY);
    return NULL;
}

pv_writer *pv_writer_open(const pv_writing *writing, pv_file_error *error) {
    (void)writing;
    pv_file_fail(error, WHY);
    return NULL;
}

int pv_writer_rate(const char *name, int rate) {
    (void)name;
    return rate;
}

// Nothing can be opened, so the rest are never given anything.

void pv_reader_close(pv_reader *reader) {
    (void)reader;
}

pv_file_facts pv_reader_facts(const pv_reader *reader) {
    (void)reader;
    return (pv_file_facts){0};
}

// NOLINTNEXTLINE(readability-non-const-parameter): as the header has it
bool pv_reader_read(pv_reader *reader, int64_t first, int count, float *interleaved,
                    pv_file_error *error) {
    (void)reader, (void)first, (void)count, (void)interleaved;
    return pv_file_fail(error, WHY);
}

bool pv_writer_write(pv_writer *writer, const float *interleaved, int frames,
                     pv_file_error *error) {
    (void)writer, (void)interleaved, (void)frames;
    return pv_file_fail(error, WHY);
}

double pv_writer_finish(pv_writer *writer, pv_file_error *error) {
    (void)writer;
    pv_file_fail(error, WHY);
    return -1;
}

double pv_writer_cut_db(const pv_writer *writer) {
    (void)writer;
    return 0;
}

void pv_writer_close(pv_writer *writer) {
    (void)writer;
}
