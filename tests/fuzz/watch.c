// Stands between the objects and what they call. It fails allocations on request, and ends Pd if a
// DSP routine allocates, frees, prints, sends, computes with denormals or changes the float mode.
#include "probe.h"

#include "dsp/denormals.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

// NOLINTBEGIN(bugprone-reserved-identifier): the linker and the sanitizer choose these names
int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void *, size_t),
                                              void (*)(const volatile void *));
void __sanitizer_print_stack_trace(void);
PV_EXPORT void *__wrap_calloc(size_t count, size_t size);
PV_EXPORT void *__wrap_malloc(size_t size);
PV_EXPORT void *__wrap_realloc(void *memory, size_t size);
PV_EXPORT void *__wrap_getbytes(size_t size);
PV_EXPORT int __wrap_sys_getblksize(void);
PV_EXPORT void __wrap_dsp_add(t_perfroutine routine, int count, ...);
PV_EXPORT void __wrap_pd_error(const void *object, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
PV_EXPORT void __wrap_post(const char *format, ...) __attribute__((format(printf, 1, 2)));

#if defined(__SSE__)
#define STATUS_BITS 0x3fu
#define DENORMAL_OPERAND 0x2u // stays set only by arithmetic outside pv_flush_denormals
#else
#define STATUS_BITS 0u
#define DENORMAL_OPERAND 0u
#endif

// Pd has other threads, which may allocate. The usual kind of thread-local variable would, too.
static _Thread_local bool in_dsp __attribute__((tls_model("initial-exec")));
static pv_float_mode host_mode, given_mode;
// Only Pd's own thread is starved, since only it may print.
static _Thread_local int allocations __attribute__((tls_model("initial-exec")));
static _Thread_local int doomed __attribute__((tls_model("initial-exec")));

void watch_fail(const char *what) {
    in_dsp = false;
    fprintf(stderr, "probe: %s\n", what);
    __sanitizer_print_stack_trace();
    _Exit(1);
}

void watch_forbid_in_dsp(const char *what) {
    if (in_dsp)
        watch_fail(what);
}

// The sanitizer calls these for all memory: FFTW's, Pd's and the C library's too.
static void on_allocation(const volatile void *memory, size_t size) {
    (void)memory, (void)size;
    watch_forbid_in_dsp("a DSP routine allocated");
}

static void on_release(const volatile void *memory) {
    (void)memory;
    watch_forbid_in_dsp("a DSP routine freed memory");
}

void watch_setup(void) {
    if (!__sanitizer_install_malloc_and_free_hooks(on_allocation, on_release))
        watch_fail("cannot watch allocations");
}

static t_int *enter(t_int *next) {
    host_mode = pv_float_mode_get();
    given_mode = host_mode & ~(pv_float_mode)(PV_FLUSH_BITS | STATUS_BITS);
    pv_float_mode_set(given_mode);
    in_dsp = true;
    return next + 1;
}

static t_int *leave(t_int *next) {
    const pv_float_mode mode = pv_float_mode_get();
    in_dsp = false;
    if ((mode & ~(pv_float_mode)STATUS_BITS) != given_mode)
        watch_fail("a DSP routine left the float mode changed");
    // Double-precision Pd widens every output sample, which counts as arithmetic.
    if (mode & DENORMAL_OPERAND && sizeof(t_sample) == sizeof(float))
        watch_fail("a DSP routine computed with denormals");
    pv_float_mode_set(host_mode);
    return next + 1;
}

void __wrap_dsp_add(t_perfroutine routine, int count, ...) {
    enum { MOST = 16 };
    t_int words[MOST];
    if (count > MOST)
        watch_fail("too many arguments to dsp_add");
    va_list arguments;
    va_start(arguments, count);
    for (int i = 0; i < count; i++)
        words[i] = va_arg(arguments, t_int);
    va_end(arguments);
    dsp_add(enter, 0);
    dsp_addv(routine, count, words);
    dsp_add(leave, 0);
}

int watch_starve(int count) {
    const int made = allocations;
    allocations = 0;
    doomed = count;
    return made;
}

static bool starves(void) {
    if (++allocations != doomed)
        return false;
    post("probe: starved");
    return true;
}

void *__wrap_calloc(size_t count, size_t size) {
    return starves() ? NULL : calloc(count, size);
}

void *__wrap_malloc(size_t size) {
    return starves() ? NULL : malloc(size);
}

void *__wrap_realloc(void *memory, size_t size) {
    return starves() ? NULL : realloc(memory, size);
}

void *__wrap_getbytes(size_t size) {
    return starves() ? NULL : getbytes(size);
}

// A test can claim the block of another host, and run a [switch~] at that pace.
int __wrap_sys_getblksize(void) {
    const char *claimed = getenv("CLAIMED_BLOCK");
    return claimed ? (int)strtol(claimed, NULL, 10) : sys_getblksize();
}

#define FORMAT_INTO(line, format)                                                                  \
    char line[MAXPDSTRING];                                                                        \
    va_list arguments;                                                                             \
    va_start(arguments, format);                                                                   \
    vsnprintf(line, sizeof(line), format, arguments);                                              \
    va_end(arguments)

void __wrap_pd_error(const void *object, const char *format, ...) {
    watch_forbid_in_dsp("a DSP routine printed an error");
    FORMAT_INTO(line, format);
    pd_error(object, "%s", line);
}

void __wrap_post(const char *format, ...) {
    watch_forbid_in_dsp("a DSP routine printed");
    FORMAT_INTO(line, format);
    post("%s", line);
}
// NOLINTEND(bugprone-reserved-identifier)
