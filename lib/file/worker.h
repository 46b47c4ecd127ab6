// A thread that does the waiting for a disk, and the memory that it shares with its owner. The
// owner never waits for it to end: whichever of the two lets go last frees that memory.
#ifndef PV_WORKER_H
#define PV_WORKER_H

#include <stdbool.h>
#include <stddef.h>

typedef struct pv_worker pv_worker;

// `size` zeroed bytes are shared. NULL when memory is short.
pv_worker *pv_worker_create(size_t size);
void *pv_worker_shared(pv_worker *worker);
// Runs `work` on them, at an ordinary priority. False if the system has no thread to give.
bool pv_worker_start(pv_worker *worker, void (*work)(void *shared));
// The owner lets go, and may touch nothing afterwards.
void pv_worker_dismiss(pv_worker *worker);
bool pv_worker_is_dismissed(const pv_worker *worker);

// Each side has a bell, which the other rings without a lock. A ring is kept until it is waited
// for.
typedef enum { PV_WORKERS_BELL, PV_OWNERS_BELL } pv_bell;
void pv_worker_ring(pv_worker *worker, pv_bell bell);
void pv_worker_wait(pv_worker *worker, pv_bell bell, int most_ms);

// Of a clock that only runs forwards.
double pv_real_seconds(void);

#endif
