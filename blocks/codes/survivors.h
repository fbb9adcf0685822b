/* Add, compare and select, with a trellis's states side by side in vectors. Every width rounds alike. */
#ifndef BERFLOW_SURVIVORS_H
#define BERFLOW_SURVIVORS_H

#include <float.h>
#include <string.h>

#include "simd.h"

/* Butterfly j joins the old states 2j and 2j + 1 to the new ones j and j + states / 2. */
typedef struct {
    int states, outputs;
    int antipodal;      /* every generator taps both ends, so a butterfly's branches differ only in sign */
    const float *signs; /* [new bit, old state's lowest bit, output, butterfly]: 1 for a 0, and -1 for a 1 */
    float *metrics, *spare;
} bf_trellis;

/* Up to 64 steps. */
typedef struct {
    const float *llrs; /* [step, output] */
    uint64_t *choices; /* [step, word]: a bit for each state, set if it comes from the odd one */
    uint64_t coins;    /* a bit for each step, set if the odd state wins its ties */
    int steps;
} bf_run;

#define BF_NAME(name) name##_scalar
#define BF_TARGET
#define BF_WIDTH 1
#define BF_VECTOR float
#define BF_EVEN(a, b) (a)
#define BF_ODD(a, b) (b)
#define BF_MAX(a, b) ((a) > (b) ? (a) : (b))
#define BF_PUT_ABOVE(words, i, x, level) ((words)[(i) >> 6] |= (uint64_t)((x) > (level)) << ((i) & 63))
#include "survivors_of_width.h"

typedef float bf_four __attribute__((vector_size(16)));
typedef int32_t bf_four_flags __attribute__((vector_size(16)));

static inline bf_four bf_max_of_four(bf_four a, bf_four b) {
    const bf_four_flags above = a > b;
    return (bf_four)((above & (bf_four_flags)a) | (~above & (bf_four_flags)b));
}

static inline uint64_t bf_bits_of_four(bf_four_flags flags) {
    flags &= (bf_four_flags){1, 2, 4, 8};
    flags |= (bf_four_flags){flags[2], flags[3], flags[0], flags[1]};
    return flags[0] | flags[1];
}

#define BF_NAME(name) name##_portable
#define BF_TARGET
#define BF_WIDTH 4
#define BF_VECTOR bf_four
#define BF_EVEN(a, b) ((bf_four){a[0], a[2], b[0], b[2]})
#define BF_ODD(a, b) ((bf_four){a[1], a[3], b[1], b[3]})
#define BF_MAX bf_max_of_four
#define BF_PUT_ABOVE(words, i, x, level) ((words)[(i) >> 4] |= bf_bits_of_four((x) > (level)) << 4 * ((i) & 15))
#include "survivors_of_width.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define BF_IN_ORDER(x) _mm256_castpd_ps(_mm256_permute4x64_pd(_mm256_castps_pd(x), 0xd8))
#define BF_NAME(name) name##_avx2
#define BF_TARGET BF_FOR_AVX2
#define BF_WIDTH 8
#define BF_VECTOR __m256
#define BF_EVEN(a, b) BF_IN_ORDER(_mm256_shuffle_ps(a, b, 0x88))
#define BF_ODD(a, b) BF_IN_ORDER(_mm256_shuffle_ps(a, b, 0xdd))
#define BF_MAX _mm256_max_ps
#define BF_PUT_ABOVE(words, i, x, level) \
    (((uint8_t *)(words))[i] = _mm256_movemask_ps(_mm256_cmp_ps(x, _mm256_set1_ps(level), _CMP_GT_OQ)))
#include "survivors_of_width.h"

typedef volatile uint16_t __attribute__((may_alias)) bf_mask16; /* volatile, or the stores are slowly merged */
#define BF_EVEN_PLACES _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30)
#define BF_NAME(name) name##_avx512
#define BF_TARGET BF_FOR_AVX512
#define BF_WIDTH 16
#define BF_VECTOR __m512
#define BF_EVEN(a, b) _mm512_permutex2var_ps(a, BF_EVEN_PLACES, b)
#define BF_ODD(a, b) _mm512_permutex2var_ps(a, _mm512_add_epi32(BF_EVEN_PLACES, _mm512_set1_epi32(1)), b)
#define BF_MAX _mm512_max_ps
#define BF_PUT_ABOVE(words, i, x, level) \
    (((bf_mask16 *)(words))[i] = _mm512_cmp_ps_mask(x, _mm512_set1_ps(level), _CMP_GT_OQ))
#include "survivors_of_width.h"
#else
#define bf_extend_avx2 bf_extend_portable
#define bf_extend_avx512 bf_extend_portable
#endif

/* Extends the survivors by a run of steps. The metrics must be aligned to 64 bytes, like the signs. */
static inline void bf_extend(int isa, bf_trellis *trellis, bf_run run) {
    if (isa >= BF_AVX512 && trellis->states >= 32) bf_extend_avx512(trellis, run);
    else if (isa >= BF_AVX2 && trellis->states >= 16) bf_extend_avx2(trellis, run);
    else if (trellis->states >= 8) bf_extend_portable(trellis, run);
    else bf_extend_scalar(trellis, run);
}

#endif
