// Preloaded into Pd, it makes the disk stall: while the file that $STALL names exists, fread waits.
// NOLINTNEXTLINE(bugprone-reserved-identifier): how to ask for RTLD_NEXT
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { NAP_MICROSECONDS = 5000 };

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): the system's are reserved
size_t fread(void *to, size_t size, size_t count, FILE *file) {
    size_t (*real)(void *, size_t, size_t, FILE *);
    const void *found = dlsym(RTLD_NEXT, "fread");
    const char *sign = getenv("STALL");
    memcpy(&real, &found, sizeof real);
    while (sign && gettid() != getpid() && access(sign, F_OK) == 0)
        usleep(NAP_MICROSECONDS);
    return real(to, size, count, file);
}
