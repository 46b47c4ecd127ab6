// Writes a sound file on a thread of its own, as the sound is handed over. No call here touches the
// disk or takes a lock. An old file of that name is replaced only by a whole new one.
#ifndef PV_SAVER_H
#define PV_SAVER_H

#include "file/writer.h"

typedef struct pv_saver pv_saver;

// It sees to the draft, the spool, the room and the model, which is the file called `model`, if
// that is not NULL. NULL when memory or threads are short.
pv_saver *pv_saver_start(pv_writing writing, const char *model);
// Returns at once, and gives the file up unless it is finished.
void pv_saver_close(pv_saver *saver);

// Whether pv_saver_put can take PV_SAVER_PIECE frames, which is the most at a time.
enum { PV_SAVER_PIECE = 256 };
bool pv_saver_has_room(const pv_saver *saver);
void pv_saver_put(pv_saver *saver, float *const *channels, int frames);
// Until the thread has got a little further.
void pv_saver_wait(pv_saver *saver);

// From 0, and exactly 1 once the file is in place.
double pv_saver_progress(const pv_saver *saver);
// NULL, or why it has given up.
const char *pv_saver_failure(const pv_saver *saver);
// Once it is finished: as pv_writer_cut_db.
double pv_saver_cut_db(const pv_saver *saver);

#endif
