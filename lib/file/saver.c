#include "file/saver.h"

#include "dsp/numbers.h"
#include "file/disk.h"
#include "file/worker.h"

#include <stdatomic.h>
#include <stdlib.h>

enum { RING = 1 << 15, BATCH = 4096 }; // frames
enum { WAIT_MS = 100, STEPS = 1000 };
#define WRITING_SHARE 0.8 // of the progress; the rest is for finishing

typedef enum { WORKING, SAVED, FAILED } status;

struct pv_saver {
    pv_worker *worker;
    pv_writing writing;
    char path[PV_PATH_ROOM], model[PV_PATH_ROOM];
    int64_t given; // the owner's

    // The worker makes the ring before it says that it `is_ready`, and frees it once dismissed.
    float *ring;
    atomic_bool is_ready;
    atomic_uint put, taken; // frames, which may wrap

    atomic_int steps, status;
    pv_file_error failure;
    double cut_db;
};

static void note_progress(pv_saver *saver, double share) {
    saver->steps = pv_min((int)(share * STEPS), STEPS - 1);
    pv_worker_ring(saver->worker, PV_OWNERS_BELL);
}

static bool write_all(pv_saver *saver, pv_writer *writer) {
    const pv_writing *writing = &saver->writing;
    for (int64_t written = 0; written < writing->frames;) {
        const int at = (int)(written % RING),
                  count = pv_min((int)(saver->put - saver->taken), RING - at);
        if (pv_worker_is_dismissed(saver->worker))
            return false;
        if (!count)
            pv_worker_wait(saver->worker, PV_WORKERS_BELL, WAIT_MS);
        else if (!pv_writer_write(writer, saver->ring + at * writing->channels, count,
                                  &saver->failure))
            return false;
        written += count;
        saver->taken += (unsigned)count;
        note_progress(saver, WRITING_SHARE * (double)written / (double)writing->frames);
    }
    for (double done = 0; done < 1;) {
        done = pv_writer_finish(writer, &saver->failure);
        if (done < 0 || pv_worker_is_dismissed(saver->worker))
            return false;
        note_progress(saver, WRITING_SHARE + (1 - WRITING_SHARE) * done);
    }
    saver->cut_db = pv_writer_cut_db(writer);
    return true;
}

static bool write_draft(pv_saver *saver, const char *name, const char *draft, const char *spool) {
    pv_writing writing = saver->writing;
    pv_file_error unheeded; // tags are not worth the sound
    writing.name = name;
    writing.draft = draft;
    writing.spool = spool;
    writing.room = INFINITY;
    writing.model = *saver->model ? pv_reader_open(saver->model, &unheeded) : NULL;
    pv_writer *writer = pv_writer_open(&writing, &saver->failure);
    pv_reader_close(writing.model);
    saver->is_ready = writer != NULL;
    pv_worker_ring(saver->worker, PV_OWNERS_BELL);
    const bool is_written = writer && write_all(saver, writer);
    pv_writer_close(writer);
    return is_written;
}

static bool save(pv_saver *saver) {
    char target[PV_PATH_ROOM], draft[PV_PATH_ROOM], spool[PV_PATH_ROOM];
    memcpy(target, saver->path, sizeof target);
    const char *failure = pv_disk_draft(target, draft);
    if (failure)
        return pv_file_fail(&saver->failure, "%s", failure);
    bool is_saved = false;
    if (!(failure = pv_disk_draft(target, spool))) {
        is_saved = write_draft(saver, saver->path, draft, spool);
        pv_disk_discard(spool);
    }
    if (is_saved)
        failure = pv_disk_replace(draft, target);
    if (failure)
        is_saved = pv_file_fail(&saver->failure, "%s", failure);
    if (!is_saved)
        pv_disk_discard(draft);
    return is_saved;
}

static void work(void *shared) {
    pv_saver *saver = shared;
    saver->ring = calloc((size_t)saver->writing.channels * RING, sizeof(float));
    const bool is_saved =
        saver->ring ? save(saver) : pv_file_fail(&saver->failure, "out of memory");
    saver->status = is_saved ? SAVED : FAILED;
    pv_worker_ring(saver->worker, PV_OWNERS_BELL);
    while (!pv_worker_is_dismissed(saver->worker))
        pv_worker_wait(saver->worker, PV_WORKERS_BELL, WAIT_MS);
    free(saver->ring);
}

pv_saver *pv_saver_start(pv_writing writing, const char *model) {
    pv_worker *worker = pv_worker_create(sizeof(pv_saver));
    if (!worker)
        return NULL;
    pv_saver *saver = pv_worker_shared(worker);
    saver->worker = worker;
    saver->writing = writing;
    snprintf(saver->path, sizeof saver->path, "%s", writing.name);
    snprintf(saver->model, sizeof saver->model, "%s", model ? model : "");
    if (pv_worker_start(worker, work))
        return saver;
    pv_worker_dismiss(worker);
    return NULL;
}

void pv_saver_close(pv_saver *saver) {
    if (saver)
        pv_worker_dismiss(saver->worker);
}

bool pv_saver_has_room(const pv_saver *saver) {
    return saver->is_ready && saver->put - saver->taken <= RING - PV_SAVER_PIECE;
}

void pv_saver_put(pv_saver *saver, float *const *channels, int frames) {
    const int count = saver->writing.channels;
    for (int i = 0; i < frames; i++)
        for (int c = 0; c < count; c++)
            saver->ring[(saver->given + i) % RING * count + c] = channels[c][i];
    saver->given += frames;
    saver->put += (unsigned)frames;
    if (saver->put - saver->taken >= BATCH || saver->given == saver->writing.frames)
        pv_worker_ring(saver->worker, PV_WORKERS_BELL);
}

void pv_saver_wait(pv_saver *saver) {
    pv_worker_wait(saver->worker, PV_OWNERS_BELL, WAIT_MS);
}

double pv_saver_progress(const pv_saver *saver) {
    return saver->status == SAVED ? 1 : (double)saver->steps / STEPS;
}

const char *pv_saver_failure(const pv_saver *saver) {
    return saver->status == FAILED ? saver->failure.text : NULL;
}

double pv_saver_cut_db(const pv_saver *saver) {
    return saver->cut_db;
}
