// FFTW allocates while it runs some of its plans, and aborts when its planner gets no memory.
#include "dsp/fft.h"
#include "unit/check.h"

#include <stdlib.h>

// This program's own allocator stands in front of glibc's, where no sanitizer does.
#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__)
#include <malloc.h>
#pragma GCC visibility push(default) // so that a shared FFTW sees it too

enum { LARGEST_SIZE = 1 << 19 }; // twice the longest window of any object

static int allocations;
static size_t allowance = SIZE_MAX; // bytes

// NOLINTBEGIN(bugprone-reserved-identifier): glibc's names
void *__libc_malloc(size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void __libc_free(void *memory);
// NOLINTEND(bugprone-reserved-identifier)

static void *counted(void *memory) {
    allocations++;
    if (allowance == SIZE_MAX)
        return memory;
    if (malloc_usable_size(memory) > allowance) {
        __libc_free(memory);
        return NULL;
    }
    allowance -= malloc_usable_size(memory);
    return memory;
}

void *malloc(size_t size) {
    return counted(__libc_malloc(size));
}

void *memalign(size_t alignment, size_t size) {
    return counted(__libc_memalign(alignment, size));
}

void free(void *memory) {
    if (allowance != SIZE_MAX)
        allowance += malloc_usable_size(memory);
    __libc_free(memory);
}

// Runs first, since the first plan of all needs the most.
TEST(planning_without_memory_fails_and_does_not_abort) {
    for (int size = 8; size <= LARGEST_SIZE; size *= 2) {
        pv_fft *fft = NULL;
        for (size_t bytes = 1000; !fft; bytes += bytes / 8) {
            pv_arena arena = {0};
            allowance = bytes;
            fft = pv_fft_create(&arena, size);
            allowance = SIZE_MAX;
            assert_true(arena.failed == !fft);
            assert_true(bytes > 1000 || !fft);
            pv_arena_release(&arena);
        }
    }
}

TEST(transforms_never_allocate) {
    for (int size = 8; size <= LARGEST_SIZE; size *= 2) {
        pv_arena arena = {0};
        const float *frame = PV_TAKE(&arena, float, size);
        const pv_spectrum spectrum = pv_spectrum_create(&arena, size);
        allocations = 0;
        pv_fft *fft = pv_fft_create(&arena, size);
        assert_true(allocations > 1); // so FFTW's are seen
        allocations = 0;
        pv_fft_forward(fft, frame, NULL, spectrum);
        pv_fft_inverse(fft, spectrum);
        if (allocations)
            fail_msg("%d allocations at size %d", allocations, size);
        pv_arena_release(&arena);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(planning_without_memory_fails_and_does_not_abort),
        cmocka_unit_test(transforms_never_allocate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
#else
int main(void) {
    return 0;
}
#endif
