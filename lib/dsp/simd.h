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

#define PV_INLINE static inline __attribute__((always_inline))

// For the few loops that a compiler does not vectorise well by itself. Any run of floats may be
// read as these.
enum { PV_LANES = 8 };
typedef float pv_lanes
    __attribute__((vector_size(PV_LANES * sizeof(float)), aligned(4), may_alias));

#if (defined(__x86_64__) || defined(__i386__)) && !defined(PV_PORTABLE)
#define PV_HAS_WIDE_BUILD
#define PV_WIDE_TARGET __attribute__((target("avx2,fma")))
PV_INLINE bool pv_cpu_is_wide(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
#else
#define PV_WIDE_TARGET
PV_INLINE bool pv_cpu_is_wide(void) {
    return false;
}
#endif

// NOLINTBEGIN(bugprone-macro-parentheses): these arguments are parameter lists
#define PV_KERNEL_DECLARE(name, parameters)                                                        \
    void name parameters;                                                                          \
    void name##_portable parameters

#define PV_KERNEL_WITH(linkage, name, parameters, arguments)                                       \
    PV_INLINE void name##_body parameters;                                                         \
    __attribute__((noinline)) linkage void name##_portable parameters {                            \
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
