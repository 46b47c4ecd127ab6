// Writes a sound file, and waits for the disk to do so. Channels are in the order of WAV.
#ifndef PV_WRITER_H
#define PV_WRITER_H

#include "file/reader.h"

typedef struct pv_writer pv_writer;

typedef struct {
    const char *name;  // whose ending chooses the format
    const char *draft; // the file to write
    const char *spool; // one for samples whose level is not yet settled; the caller removes both
    int channels, rate;
    int64_t frames;
    double room; // bytes free there, or infinity

    // Its kind of sample and its tags are kept. Without one, samples are floats where they can be.
    pv_reader *model;
    double scale;     // of the model's loops and markers, in frames; 0 drops them
    double semitones; // by which its root moves
} pv_writing;

// That rate, or the nearest above it that the name's format can have.
int pv_writer_rate(const char *name, int rate);

pv_writer *pv_writer_open(const pv_writing *writing, pv_file_error *error);
bool pv_writer_write(pv_writer *writer, const float *interleaved, int frames, pv_file_error *error);
// After the last write, call this until it returns 1, or a negative number on failure. It returns
// the share that is done.
double pv_writer_finish(pv_writer *writer, pv_file_error *error);
// By how much the whole sound is turned down, if its format would clip.
double pv_writer_cut_db(const pv_writer *writer);
void pv_writer_close(pv_writer *writer);

#endif
