// Memory with one owner: take many pieces, check once, release them together.
#ifndef PV_ARENA_H
#define PV_ARENA_H

#include <stdbool.h>
#include <stddef.h>

// A zeroed struct is an empty arena.
typedef struct {
    struct pv_arena_piece *newest;
    size_t bytes; // taken so far
    bool failed;  // some piece could not be had
} pv_arena;

// Zeroed memory, aligned for any vector; NULL, with `failed` set, when there is none.
void *pv_arena_take(pv_arena *arena, size_t count, size_t size);

#define PV_TAKE(arena, type, count) ((type *)pv_arena_take(arena, (size_t)(count), sizeof(type)))

// Like pv_arena_take; `finish` is called on the piece just before it is released.
void *pv_arena_take_finished(pv_arena *arena, size_t size, void (*finish)(void *piece));

// Takes that much and touches it. Once it is released, the allocator has pages in hand that the
// system need not find first, which can take 10 microseconds each.
void pv_arena_warm(pv_arena *arena, size_t bytes);

// Has the system find pages for all that was taken now, and not when they are first used.
void pv_arena_touch(const pv_arena *arena);

// Leaves the arena empty. The arena itself may live inside one of its pieces.
void pv_arena_release(pv_arena *arena);

#endif
