/* Compiles a loop once for each instruction set, and picks the copy at run time. */
#ifndef BERFLOW_SIMD_H
#define BERFLOW_SIMD_H

#include <stddef.h>
#include <stdint.h>

enum { BF_PORTABLE, BF_AVX2, BF_AVX512 };

#if defined(__x86_64__) && defined(__GNUC__)
#define BF_FOR_AVX2 __attribute__((flatten, target("avx2,fma")))
#ifdef __clang__
#define BF_FOR_AVX512 __attribute__((flatten, target("avx512f,avx512dq,avx512bw,avx512vl,fma"), min_vector_width(512)))
#else
#define BF_FOR_AVX512 __attribute__((flatten, target("avx512f,avx512dq,avx512bw,avx512vl,fma,prefer-vector-width=512")))
#endif

static inline int bf_best_isa(void) {
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return BF_PORTABLE;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                   __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl")
               ? BF_AVX512
               : BF_AVX2;
}
#else
#define BF_FOR_AVX2
#define BF_FOR_AVX512
static inline int bf_best_isa(void) { return BF_PORTABLE; }
#endif

/* What a kernel is handed for one run of firings; _kernel.pxd describes the fields. */
typedef struct {
    void **inputs, **outputs;
    double *normals, *uniforms;
    uint64_t salt;
    int64_t position;
    ptrdiff_t offset;
    int isa;
} bf_call;

/* Given `static inline void NAME(bf_call *, void *state, ptrdiff_t firings)`, defined later in the same file,
   this defines NAME_vectorised with the same arguments. */
#define BF_VECTORISE(name)                                                                                   \
    static inline void name(bf_call *, void *, ptrdiff_t);                                                   \
    BF_FOR_AVX2 static void name##_avx2(bf_call *c, void *state, ptrdiff_t n) { name(c, state, n); }         \
    BF_FOR_AVX512 static void name##_avx512(bf_call *c, void *state, ptrdiff_t n) { name(c, state, n); }     \
    static inline void name##_vectorised(bf_call *c, void *state, ptrdiff_t n) {                             \
        if (c->isa == BF_AVX512) name##_avx512(c, state, n);                                                 \
        else if (c->isa == BF_AVX2) name##_avx2(c, state, n);                                                \
        else name(c, state, n);                                                                              \
    }

#endif
