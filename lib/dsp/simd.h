// Vector kernels are plain C loops, compiled once for any CPU (SSE2, NEON) and once for AVX2.
//
//   header:  PV_KERNEL_DECLARE(pv_scale, (float *x, float gain, int n));
//   source:  PV_KERNEL(pv_scale, (float *x, float gain, int n), (x, gain, n)) { ... }
//
// pv_scale() picks its build at run time, and pv_scale_portable() is there to test it against.
// PV_LOCAL_KERNEL is the same for a loop private to one file. Kernels return nothing.
// -DPV_PORTABLE leaves the AVX2 builds out.
#ifndef PV_SIMD_H
#define PV_SIMD_H

#include <stdbool.h>

// 32-bit NEON flushes denormals, as we do anyway, and divides by refining an estimate. GCC uses it
// only if a kernel, and all that it inlines, allows such things. Other code must not: it would get
// a pow() that is not exact, and lengths with it.
#if defined(__arm__) && defined(__ARM_NEON) && !defined(__clang__)
#define PV_NARROW_NEON
#define PV_KERNEL_MATH                                                                             \
    __attribute__((optimize("unsafe-math-optimizations", "no-associative-math", "signed-zeros")))
#else
#define PV_KERNEL_MATH
#endif

#define PV_INLINE static inline __attribute__((always_inline)) PV_KERNEL_MATH

#if (defined(__x86_64__) || defined(__i386__)) && !defined(PV_PORTABLE)
#define PV_HAS_WIDE_BUILD
#define PV_LANES 8
#define PV_WIDE_TARGET __attribute__((target("avx2,fma")))
PV_INLINE bool pv_cpu_is_wide(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
#else
#define PV_LANES 4
#define PV_WIDE_TARGET
PV_INLINE bool pv_cpu_is_wide(void) {
    return false;
}
#endif

// For the few loops that a compiler does not vectorise well by itself. Any run of floats may be
// read as these. They are no wider than the registers, or GCC would keep them in memory.
typedef float pv_lanes
    __attribute__((vector_size(PV_LANES * sizeof(float)), aligned(4), may_alias));

enum { PV_MOST_LANES = 8 }; // lengths are rounded to this, so that all builds work alike

#if PV_LANES == 8
#define PV_COUNTING ((pv_lanes){0, 1, 2, 3, 4, 5, 6, 7})
#define PV_REVERSED(x) ((pv_lanes){(x)[7], (x)[6], (x)[5], (x)[4], (x)[3], (x)[2], (x)[1], (x)[0]})
#define PV_LANE_SUM(x)                                                                             \
    ((((x)[0] + (x)[1]) + ((x)[2] + (x)[3])) + (((x)[4] + (x)[5]) + ((x)[6] + (x)[7])))
#else
#define PV_COUNTING ((pv_lanes){0, 1, 2, 3})
#define PV_REVERSED(x) ((pv_lanes){(x)[3], (x)[2], (x)[1], (x)[0]})
#define PV_LANE_SUM(x) (((x)[0] + (x)[1]) + ((x)[2] + (x)[3]))
#endif

// NOLINTBEGIN(bugprone-macro-parentheses): these arguments are parameter lists
#define PV_KERNEL_DECLARE(name, parameters)                                                        \
    void name parameters;                                                                          \
    void name##_portable parameters

#define PV_KERNEL_WITH(linkage, name, parameters, arguments)                                       \
    PV_INLINE void name##_body parameters;                                                         \
    __attribute__((noinline)) PV_KERNEL_MATH linkage void name##_portable parameters {             \
        name##_body arguments;                                                                     \
    }                                                                                              \
    __attribute__((noinline)) PV_WIDE_TARGET static void name##_wide parameters {                  \
        name##_body arguments;                                                                     \
    }                                                                                              \
    linkage void name parameters {                                                                 \
        if (pv_cpu_is_wide())                                                                      \
            name##_wide arguments;                                                                 \
        else                                                                                       \
            name##_portable arguments;                                                             \
    }                                                                                              \
    PV_INLINE void name##_body parameters
// NOLINTEND(bugprone-macro-parentheses)

#define PV_KERNEL(name, parameters, arguments) PV_KERNEL_WITH(, name, parameters, arguments)
#define PV_LOCAL_KERNEL(name, parameters, arguments)                                               \
    PV_KERNEL_WITH(static, name, parameters, arguments)

#endif
