// A sound decaying into denormal numbers can cost a hundred times the CPU. Each process routine
// flushes them to zero while it runs, and gives the host its own mode back.
#ifndef PV_DENORMALS_H
#define PV_DENORMALS_H

#include <stdint.h>

typedef uint64_t pv_float_mode;

#if defined(__SSE__)
#include <xmmintrin.h>
#define PV_FLUSH_BITS 0x8040u // flush-to-zero and denormals-are-zero
static inline pv_float_mode pv_float_mode_get(void) {
    return _mm_getcsr();
}
static inline void pv_float_mode_set(pv_float_mode mode) {
    _mm_setcsr((unsigned)mode);
}
#elif defined(__aarch64__)
#define PV_FLUSH_BITS (1u << 24) // FPCR.FZ
static inline pv_float_mode pv_float_mode_get(void) {
    pv_float_mode mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
}
static inline void pv_float_mode_set(pv_float_mode mode) {
    __asm__ volatile("msr fpcr, %0" : : "r"(mode));
}
#elif defined(__arm__) && defined(__ARM_FP)
#define PV_FLUSH_BITS (1u << 24) // FPSCR.FZ
static inline pv_float_mode pv_float_mode_get(void) {
    uint32_t mode;
    __asm__ volatile("vmrs %0, fpscr" : "=r"(mode));
    return mode;
}
static inline void pv_float_mode_set(pv_float_mode mode) {
    __asm__ volatile("vmsr fpscr, %0" : : "r"((uint32_t)mode));
}
#else
#define PV_FLUSH_BITS 0u
static inline pv_float_mode pv_float_mode_get(void) {
    return 0;
}
static inline void pv_float_mode_set(pv_float_mode mode) {
    (void)mode;
}
#endif

// Returns the mode to hand to pv_float_mode_set afterwards.
static inline pv_float_mode pv_flush_denormals(void) {
    pv_float_mode before = pv_float_mode_get();
    pv_float_mode_set(before | PV_FLUSH_BITS);
    return before;
}

#endif
