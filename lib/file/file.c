#include "file/file.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "file/disk.h"
#include "file/reader.h"
#include "file/wishes.h"
#include "file/worker.h"

#include <stdlib.h>

#define STALL_SECONDS 3.0    // for one page
#define OPENING_SECONDS 15.0 // an MP3 is read through
#define FAR_SECONDS 0.6      // as far as any mode looks beyond what it needs
enum { IDLE_MS = 1000, WAIT_MS = 20, FIRST_REACH = 3 };

struct pv_file {
    pv_worker *worker;
    char path[PV_PATH_ROOM];
    pv_file_facts facts; // set before the worker starts, or by it before the file is open
    bool is_reopened;
    pv_pages pages;
    atomic_int wishes[PV_WISHES];

    // The worker's to set.
    atomic_int status;
    atomic_int pages_read;
    atomic_bool has_trouble; // then `trouble` changes no more
    pv_file_error trouble;

    // The owner's.
    bool waits, has_stalled, has_told;
    int wished[PV_WISHES];
    bool has_all_wished;
    int64_t silent, late; // samples: so far, and in silences that are over
    int pages_seen;
    double lacking_since; // with no page read meanwhile; 0 if nothing is lacking
};

static int last_page(const pv_file *file) {
    return (int)((file->facts.frames - 1) / PV_PAGE);
}

static void note_trouble(pv_file *file, const pv_file_error *error) {
    if (file->has_trouble)
        return;
    file->trouble = *error;
    file->has_trouble = true;
}

// Returns false if none is lacking. A page that cannot be read is silent.
static bool read_a_page(pv_file *file, pv_reader *reader, float *scratch, bool only_urgent) {
    int wishes[PV_WISHES], wanted[PV_SLOTS];
    pv_file_error error;
    for (int i = 0; i < PV_WISHES; i++)
        wishes[i] = file->wishes[i];
    const int count =
        (only_urgent ? pv_wishes_list_urgent : pv_wishes_list)(wishes, last_page(file), wanted);
    const int page = pv_pages_want(&file->pages, wanted, count);
    if (page < 0)
        return false;
    const int64_t first = (int64_t)page * PV_PAGE;
    const int frames = (int)fmin(PV_PAGE, (double)(file->facts.frames - first));
    if (!pv_reader_read(reader, first, frames, scratch, &error))
        note_trouble(file, &error);
    pv_pages_put(&file->pages, page, scratch, frames);
    file->pages_read++;
    pv_worker_ring(file->worker, PV_OWNERS_BELL);
    return true;
}

// Until the file is open, its wishes are the worker's own, and PV_HERE is in ms.
static void read_first_pages(pv_file *file, pv_reader *reader, float *scratch) {
    const int places[] = {last_page(file),
                          (int)(file->wishes[PV_HERE] / 1000.0 * file->facts.rate / PV_PAGE), 0};
    file->wishes[PV_REACH] = FIRST_REACH + file->facts.rate / (2 * (int)PV_REFERENCE_RATE);
    for (int i = 0; i < PV_COUNT(places); i++)
        for (file->wishes[PV_HERE] = places[i]; !pv_worker_is_dismissed(file->worker);)
            if (!read_a_page(file, reader, scratch, true))
                break;
}

static void keep_reading(pv_file *file, pv_reader *reader, float *scratch) {
    pv_file_error error;
    for (double looked = pv_real_seconds(); !pv_worker_is_dismissed(file->worker);) {
        if (read_a_page(file, reader, scratch, false))
            continue;
        if (pv_real_seconds() > looked + IDLE_MS / 1000.0) {
            looked = pv_real_seconds();
            if (pv_disk_kind(file->path) == PV_NO_FILE) {
                pv_file_fail(&error, "the file has gone; it plays on if the system still has it");
                note_trouble(file, &error);
            }
        }
        pv_worker_wait(file->worker, PV_WORKERS_BELL, IDLE_MS);
    }
}

static bool take_facts(pv_file *file, pv_file_facts facts, pv_file_error *error) {
    if (!file->is_reopened)
        file->facts = facts;
    if (facts.frames != file->facts.frames || facts.channels != file->facts.channels)
        return pv_file_fail(error, "the file has changed since it was opened");
    return facts.frames / PV_PAGE < INT32_MAX / 2 || pv_file_fail(error, "it is too long");
}

static void work(void *shared) {
    pv_file *file = shared;
    pv_file_error error = {"out of memory"};
    pv_reader *reader = pv_reader_open(file->path, &error);
    const bool is_good = reader && take_facts(file, pv_reader_facts(reader), &error);
    float *scratch =
        is_good ? malloc((size_t)file->facts.channels * PV_PAGE * sizeof *scratch) : NULL;
    if (scratch && pv_pages_create(&file->pages, file->facts.channels)) {
        if (!file->is_reopened)
            read_first_pages(file, reader, scratch);
        file->status = PV_FILE_OPEN;
        pv_worker_ring(file->worker, PV_OWNERS_BELL);
        keep_reading(file, reader, scratch);
    } else {
        note_trouble(file, &error);
        file->status = pv_disk_kind(file->path) == PV_NO_FILE ? PV_FILE_MISSING : PV_FILE_FAILED;
        pv_worker_ring(file->worker, PV_OWNERS_BELL);
    }
    pv_pages_destroy(&file->pages);
    free(scratch);
    pv_reader_close(reader);
}

static pv_file *start(const char *path, double ms, const pv_file_facts *facts) {
    pv_worker *worker = pv_worker_create(sizeof(pv_file));
    if (!worker)
        return NULL;
    pv_file *file = pv_worker_shared(worker);
    file->worker = worker;
    snprintf(file->path, sizeof file->path, "%s", path);
    if ((file->is_reopened = facts != NULL))
        file->facts = *facts;
    file->wishes[PV_HERE] = (int)pv_clamp(ms, 0, INT32_MAX);
    file->wishes[PV_HEADING] = 1;
    file->wishes[PV_OTHER_END] = file->wishes[PV_MISSED] = -1;
    file->lacking_since = pv_real_seconds();
    if (pv_worker_start(worker, work))
        return file;
    pv_worker_dismiss(worker);
    return NULL;
}

pv_file *pv_file_open(const char *path, double ms) {
    return start(path, ms, NULL);
}

pv_file *pv_file_open_again(const pv_file *file) {
    return start(file->path, 0, &file->facts);
}

void pv_file_close(pv_file *file) {
    if (file)
        pv_worker_dismiss(file->worker);
}

// Call while something is lacking. Returns false if it is of no use to wait for it.
static bool may_yet_come(pv_file *file) {
    const int status = file->status, pages_read = file->pages_read;
    const double now = pv_real_seconds();
    if (file->lacking_since == 0 || pages_read != file->pages_seen)
        file->lacking_since = now;
    file->pages_seen = pages_read;
    const bool is_stalled =
        now > file->lacking_since + (status == PV_FILE_OPEN ? STALL_SECONDS : OPENING_SECONDS);
    file->has_stalled |= is_stalled;
    return !is_stalled && status <= PV_FILE_OPEN;
}

pv_file_status pv_file_state(pv_file *file) {
    while (file->status == PV_FILE_OPENING) {
        if (!may_yet_come(file) && file->has_stalled)
            return PV_FILE_FAILED;
        if (!file->waits)
            return PV_FILE_OPENING;
        pv_worker_wait(file->worker, PV_OWNERS_BELL, WAIT_MS);
    }
    file->lacking_since = 0;
    return file->status;
}

const char *pv_file_path(const pv_file *file) {
    return file->path;
}

pv_file_facts pv_file_about(const pv_file *file) {
    return file->facts;
}

void pv_file_set_waiting(pv_file *file, bool waits) {
    file->waits = waits;
}

static void read_in_page(pv_file *file, int channel, int64_t first, int count, float *samples) {
    const int page = (int)(first / PV_PAGE);
    for (bool has_waited = false;; has_waited = true) {
        if (pv_pages_read(&file->pages, page, channel, (int)(first % PV_PAGE), count, samples)) {
            file->lacking_since = has_waited ? 0 : file->lacking_since;
            return;
        }
        file->wishes[PV_MISSED] = page;
        pv_worker_ring(file->worker, PV_WORKERS_BELL);
        if (!file->waits || !may_yet_come(file))
            break;
        pv_worker_wait(file->worker, PV_OWNERS_BELL, WAIT_MS);
    }
    pv_zero(samples, count);
}

static void read_channel(void *owner, int channel, int64_t first, int count, float *samples) {
    pv_file *file = owner;
    channel = file->facts.channels == 1 ? 0 : channel;
    const int64_t frames = channel < file->facts.channels ? file->facts.frames : 0;
    const int start = (int)pv_clamp((double)-first, 0, count);
    const int end = (int)pv_clamp((double)(frames - first), start, count);
    pv_zero(samples, start);
    for (int at = start, run; at < end; at += run) {
        run = pv_min(end - at, PV_PAGE - (int)((first + at) % PV_PAGE));
        read_in_page(file, channel, first + at, run, samples + at);
    }
    pv_zero(samples + end, count - end);
}

static int64_t length(void *owner) {
    return ((const pv_file *)owner)->facts.frames;
}

pv_source pv_file_source(pv_file *file) {
    return (pv_source){read_channel, length, file};
}

// Pages that are wished for stay, so it need not look again while the wishes do.
static bool wish(pv_file *file, const pv_outlook *outlook, double more) {
    int wishes[PV_WISHES] = {0}, needed[PV_SLOTS];
    pv_wishes_of(outlook, more, wishes);
    if (memcmp(wishes, file->wished, sizeof wishes) != 0) {
        memcpy(file->wished, wishes, sizeof wishes);
        for (int i = 0; i < PV_MISSED; i++)
            file->wishes[i] = wishes[i];
        pv_worker_ring(file->worker, PV_WORKERS_BELL);
    } else if (file->has_all_wished) {
        return true;
    }
    file->has_all_wished = true;
    for (int i = pv_wishes_list_urgent(wishes, last_page(file), needed); i-- > 0;)
        file->has_all_wished &= pv_pages_has(&file->pages, needed[i]);
    if (file->has_all_wished)
        file->lacking_since = 0;
    else
        may_yet_come(file);
    return file->has_all_wished;
}

bool pv_file_follow(pv_file *file, const pv_stretcher *stretcher) {
    const pv_outlook outlook = pv_stretcher_outlook(stretcher);
    return wish(file, &outlook, FAR_SECONDS * file->facts.rate);
}

bool pv_file_fetch(pv_file *file, int64_t first) {
    return wish(file, &(pv_outlook){.position = (double)first, .speed = 1}, 0);
}

void pv_file_serve(pv_file *file, pv_stretcher *stretcher, int count) {
    const pv_outlook outlook = pv_stretcher_outlook(stretcher);
    const bool is_lacking = !wish(file, &outlook, 0) && (!file->waits || !may_yet_come(file));
    pv_stretcher_starve(stretcher, is_lacking);
    if (is_lacking && pv_stretcher_is_playing(stretcher) && !pv_stretcher_is_paused(stretcher)) {
        file->silent += count;
    } else {
        file->late += file->silent;
        file->silent = 0;
    }
}

static bool has_untold_trouble(const pv_file *file) {
    return !file->has_told && (file->has_stalled || file->has_trouble);
}

bool pv_file_has_news(const pv_file *file) {
    return file->late || has_untold_trouble(file);
}

int64_t pv_file_take_lateness(pv_file *file) {
    const int64_t late = file->late;
    file->late = 0;
    return late;
}

const char *pv_file_take_trouble(pv_file *file) {
    if (!has_untold_trouble(file))
        return NULL;
    file->has_told = true;
    return file->has_trouble ? file->trouble.text : "the disk has stopped answering";
}
