// A sound file as a stretcher's source. A thread of its own reads ahead of the playhead, so that no
// call here touches the disk or takes a lock. One thread at a time may use a file.
//
//     pv_file *file = pv_file_open("tape.flac", 0);
//     ... until pv_file_state(file) is no longer PV_FILE_OPENING ...
//     settings.source_rate = pv_file_about(file).rate;
//     stretcher = pv_stretcher_create(&settings, pv_file_source(file));
//     for each block: pv_file_serve(file, stretcher, count), and pv_stretcher_process(...)
#ifndef PV_FILE_H
#define PV_FILE_H

#include "file/facts.h"
#include "stretch/stretcher.h"

typedef struct pv_file pv_file;

// The name is in UTF-8. The file's two ends are read first, and the sound at `ms`. NULL when memory
// or threads are short.
pv_file *pv_file_open(const char *path, double ms);
// Opens an open file once more, for another playhead. It may be used at once.
pv_file *pv_file_open_again(const pv_file *file);
// Returns at once. The thread frees the memory, and ends, as soon as the disk lets it.
void pv_file_close(pv_file *file);

typedef enum { PV_FILE_OPENING, PV_FILE_OPEN, PV_FILE_MISSING, PV_FILE_FAILED } pv_file_status;
// While the file `waits`, so does this, until it has more to say than PV_FILE_OPENING.
pv_file_status pv_file_state(pv_file *file);
const char *pv_file_path(const pv_file *file);
// These two only once it is open. A mono file is on every channel; others lack theirs in silence.
pv_file_facts pv_file_about(const pv_file *file);
pv_source pv_file_source(pv_file *file);

// By default, what the disk has not delivered is silence. With `waits`, reading waits for it, until
// the disk has given no sign for some seconds.
void pv_file_set_waiting(pv_file *file, bool waits);

// Call before each block of `count` samples. It tells the thread where the playhead is going. While
// the sound there is lacking, the stretcher is faded out, and its time goes on.
void pv_file_serve(pv_file *file, pv_stretcher *stretcher, int count);
// Only the first half of that. Returns whether all is there for a playhead that may not miss
// anything.
bool pv_file_follow(pv_file *file, const pv_stretcher *stretcher);
// The same for reading it through, with no stretcher: whether the next 16384 frames are there.
bool pv_file_fetch(pv_file *file, int64_t first);

// Whether one of the next two would give anything.
bool pv_file_has_news(const pv_file *file);
// The samples of output that were silent for want of the disk, once it has caught up; or 0.
int64_t pv_file_take_lateness(pv_file *file);
// NULL, or why it has not opened, or what has gone wrong since. That is told only once.
const char *pv_file_take_trouble(pv_file *file);

#endif
