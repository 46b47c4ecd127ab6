#ifndef __APPLE__
// NOLINTNEXTLINE(bugprone-reserved-identifier): how to ask for POSIX's functions
#define _XOPEN_SOURCE 700
#endif

#include "file/worker.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

enum { STACK_BYTES = 1 << 20 }; // some decoders need more than a small C library gives

static void run(pv_worker *worker);

#if defined(_WIN32)
#include <process.h>
#include <windows.h>

typedef HANDLE semaphore;

static bool semaphore_create(semaphore *s) {
    return (*s = CreateEventW(NULL, FALSE, FALSE, NULL)) != NULL;
}
static void semaphore_destroy(semaphore *s) {
    CloseHandle(*s);
}
static void semaphore_post(semaphore *s) {
    SetEvent(*s);
}
static void semaphore_wait(semaphore *s, int ms) {
    WaitForSingleObject(*s, (DWORD)ms);
}

static void enter(void *worker) {
    run(worker);
}

static bool start_thread(pv_worker *worker) {
    return _beginthread(enter, STACK_BYTES, worker) != (uintptr_t)-1;
}

double pv_real_seconds(void) {
    return (double)GetTickCount64() / 1000;
}
#else
#include <pthread.h>

#ifdef __APPLE__
#include <dispatch/dispatch.h>

typedef dispatch_semaphore_t semaphore;

static bool semaphore_create(semaphore *s) {
    return (*s = dispatch_semaphore_create(0)) != NULL;
}
static void semaphore_destroy(semaphore *s) {
    dispatch_release(*s);
}
static void semaphore_post(semaphore *s) {
    dispatch_semaphore_signal(*s);
}
static void semaphore_wait(semaphore *s, int ms) {
    dispatch_semaphore_wait(*s, dispatch_time(DISPATCH_TIME_NOW, ms * (int64_t)NSEC_PER_MSEC));
}
#else
#include <semaphore.h>

typedef sem_t semaphore;

static bool semaphore_create(semaphore *s) {
    return sem_init(s, 0, 0) == 0;
}
static void semaphore_destroy(semaphore *s) {
    sem_destroy(s);
}
static void semaphore_post(semaphore *s) {
    sem_post(s);
}
static void semaphore_wait(semaphore *s, int ms) {
    const long second = 1000000000;
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    const long nanoseconds = until.tv_nsec + ms % 1000 * 1000000L;
    until = (struct timespec){.tv_sec = until.tv_sec + ms / 1000 + nanoseconds / second,
                              .tv_nsec = nanoseconds % second};
    sem_timedwait(s, &until);
}
#endif

static void *enter(void *worker) {
    run(worker);
    return NULL;
}

// It would inherit the real-time priority of an audio thread, and then hold that up.
static bool start_thread(pv_worker *worker) {
    const struct sched_param usual = {
        .sched_priority =
            (sched_get_priority_min(SCHED_OTHER) + sched_get_priority_max(SCHED_OTHER)) / 2};
    pthread_attr_t wishes;
    pthread_t thread;
    if (pthread_attr_init(&wishes) != 0)
        return false;
    pthread_attr_setdetachstate(&wishes, PTHREAD_CREATE_DETACHED);
    pthread_attr_setstacksize(&wishes, STACK_BYTES);
    pthread_attr_setschedpolicy(&wishes, SCHED_OTHER);
    pthread_attr_setschedparam(&wishes, &usual);
    pthread_attr_setinheritsched(&wishes, PTHREAD_EXPLICIT_SCHED);
    bool has_started = pthread_create(&thread, &wishes, enter, worker) == 0;
    if (!has_started && pthread_attr_setinheritsched(&wishes, PTHREAD_INHERIT_SCHED) == 0)
        has_started =
            pthread_create(&thread, &wishes, enter, worker) == 0; // as a sandbox may insist
    pthread_attr_destroy(&wishes);
    return has_started;
}

double pv_real_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
#endif

struct pv_worker {
    atomic_int holders;
    atomic_bool is_dismissed;
    semaphore bells[2];
    atomic_bool is_rung[2]; // so that rings do not pile up
    void (*work)(void *shared);
    max_align_t shared[];
};

pv_worker *pv_worker_create(size_t size) {
    pv_worker *worker = calloc(1, sizeof *worker + size);
    const bool has_one = worker && semaphore_create(worker->bells);
    if (has_one && semaphore_create(worker->bells + 1)) {
        worker->holders = 1;
        return worker;
    }
    if (has_one)
        semaphore_destroy(worker->bells);
    free(worker);
    return NULL;
}

void *pv_worker_shared(pv_worker *worker) {
    return worker->shared;
}

static void let_go(pv_worker *worker) {
    if (--worker->holders)
        return;
    semaphore_destroy(worker->bells);
    semaphore_destroy(worker->bells + 1);
    free(worker);
}

static void run(pv_worker *worker) {
    worker->work(worker->shared);
    let_go(worker);
}

bool pv_worker_start(pv_worker *worker, void (*work)(void *shared)) {
    worker->work = work;
    worker->holders++;
    if (start_thread(worker))
        return true;
    worker->holders--;
    return false;
}

void pv_worker_dismiss(pv_worker *worker) {
    worker->is_dismissed = true;
    pv_worker_ring(worker, PV_WORKERS_BELL);
    let_go(worker);
}

bool pv_worker_is_dismissed(const pv_worker *worker) {
    return worker->is_dismissed;
}

void pv_worker_ring(pv_worker *worker, pv_bell bell) {
    if (!atomic_exchange(worker->is_rung + bell, true))
        semaphore_post(worker->bells + bell);
}

void pv_worker_wait(pv_worker *worker, pv_bell bell, int most_ms) {
    semaphore_wait(worker->bells + bell, most_ms);
    worker->is_rung[bell] = false;
}
