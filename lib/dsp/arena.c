#include "dsp/arena.h"

#include <stdint.h>
#include <stdlib.h>

enum { ALIGNMENT = 64 }; // a cache line, and the widest vector

struct pv_arena_piece {
    struct pv_arena_piece *older;
    void (*finish)(void *piece);
    size_t bytes;
};

static void *payload(struct pv_arena_piece *piece) {
    char *start = (char *)(piece + 1);
    return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT) % ALIGNMENT;
}

void *pv_arena_take(pv_arena *arena, size_t count, size_t size) {
    const size_t overhead = sizeof(struct pv_arena_piece) + ALIGNMENT;
    struct pv_arena_piece *piece = NULL;
    if (!arena->failed && (size == 0 || count <= (SIZE_MAX - overhead) / size))
        piece = calloc(1, count * size + overhead);
    if (!piece) {
        arena->failed = true;
        return NULL;
    }
    piece->older = arena->newest;
    piece->bytes = count * size;
    arena->newest = piece;
    arena->bytes += count * size + overhead;
    return payload(piece);
}

void *pv_arena_take_finished(pv_arena *arena, size_t size, void (*finish)(void *piece)) {
    void *memory = pv_arena_take(arena, 1, size);
    if (memory)
        arena->newest->finish = finish;
    return memory;
}

void pv_arena_touch(const pv_arena *arena) {
    const size_t page = 4096;
    for (struct pv_arena_piece *piece = arena->newest; piece; piece = piece->older) {
        volatile char *memory = payload(piece);
        for (size_t at = 0; at < piece->bytes; at += page)
            memory[at] = memory[at];
    }
}

void pv_arena_warm(pv_arena *arena, size_t bytes) {
    const size_t piece = 100000; // allocators hand larger pieces back to the system
    for (size_t taken = 0; taken < bytes; taken += piece)
        pv_arena_take(arena, 1, piece);
    pv_arena_touch(arena);
}

void pv_arena_release(pv_arena *arena) {
    struct pv_arena_piece *piece = arena->newest;
    *arena = (pv_arena){0};
    while (piece) {
        struct pv_arena_piece *older = piece->older;
        if (piece->finish)
            piece->finish(payload(piece));
        free(piece);
        piece = older;
    }
}
