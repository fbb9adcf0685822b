/* The same survivors as survivors.h gives, twice as fast, for the usual code on LLRs that are small whole numbers:
   64 states, two outputs and antipodal butterflies, with 16 bits for a metric. */
#ifndef BERFLOW_NARROW_SURVIVORS_H
#define BERFLOW_NARROW_SURVIVORS_H

#include "simd.h"

/* Metrics lie within 24 such LLRs of each other once six steps have gone by, and within 48 until then if they start
   within 24. They move by 16 more before the first is subtracted from all again, which 16 bits just hold. */
enum { BF_NARROW_LLR = 511, BF_NARROW_SPREAD = 24 * BF_NARROW_LLR, BF_NARROW_STEPS = 8 };

typedef struct {
    int16_t metrics[64];
    uint8_t picks[64]; /* the two bytes of a step's gains that each butterfly takes */
} bf_narrow_trellis;

/* A butterfly's first old state wins its ties, so the step's coin says whether the even or the odd one is first. */
typedef struct {
    const int64_t *gains; /* for each step, what the first state gains with a new 0, for each pair of outputs */
    const int64_t *coins; /* -1 if the odd state is first, and else 0 */
    uint64_t *choices;
    int steps;
} bf_narrow_run;

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

static const uint8_t bf_orders[2][16] __attribute__((aligned(32))) = {
    {2, 3, 6, 7, 10, 11, 14, 15, 0, 1, 4, 5, 8, 9, 12, 13},
    {0, 1, 4, 5, 8, 9, 12, 13, 2, 3, 6, 7, 10, 11, 14, 15},
};
#define BF_ORDER(coin) _mm_load_si128((const __m128i *)bf_orders[1 + (coin)])
typedef volatile uint32_t __attribute__((may_alias)) bf_mask32; /* volatile, or the two stores are slowly merged */

/* From whether the second state won to whether the odd one did. */
static inline void bf_unswap(bf_narrow_run run) {
    for (int step = 0; step < run.steps; step++) run.choices[step] ^= run.coins[step];
}

BF_FOR_AVX512 static void bf_extend_narrow_avx512(bf_narrow_trellis *trellis, bf_narrow_run run) {
    const __m512i firsts = _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14), seconds = firsts + 1;
    const __m512i picks = _mm512_loadu_si512(trellis->picks);
    __m512i low = _mm512_loadu_si512(trellis->metrics), high = _mm512_loadu_si512(trellis->metrics + 32);
    for (ptrdiff_t done = 0; done < run.steps; done += BF_NARROW_STEPS) {
        const __m512i origin = _mm512_broadcastw_epi16(_mm512_castsi512_si128(low));
        const ptrdiff_t left = run.steps - done;
        bf_mask32 *second_wins = (bf_mask32 *)(run.choices + done);
        low = _mm512_sub_epi16(low, origin), high = _mm512_sub_epi16(high, origin);
        for (ptrdiff_t i = 0; i < BF_NARROW_STEPS; i++) {
            if (i == left) break;
            __m512i gain = _mm512_shuffle_epi8(_mm512_set1_epi64(run.gains[done + i]), picks);
            __m512i order = _mm512_broadcast_i32x4(BF_ORDER(run.coins[done + i]));
            __m512i a = _mm512_shuffle_epi8(low, order), b = _mm512_shuffle_epi8(high, order);
            __m512i first = _mm512_permutex2var_epi64(a, firsts, b), second = _mm512_permutex2var_epi64(a, seconds, b);
            __m512i first_0 = _mm512_add_epi16(first, gain), second_0 = _mm512_sub_epi16(second, gain);
            __m512i first_1 = _mm512_sub_epi16(first, gain), second_1 = _mm512_add_epi16(second, gain);
            low = _mm512_max_epi16(first_0, second_0), high = _mm512_max_epi16(first_1, second_1);
            second_wins[2 * i] = _mm512_cmpgt_epi16_mask(second_0, first_0);
            second_wins[2 * i + 1] = _mm512_cmpgt_epi16_mask(second_1, first_1);
        }
    }
    _mm512_storeu_si512(trellis->metrics, low), _mm512_storeu_si512(trellis->metrics + 32, high);
    bf_unswap(run);
}

BF_FOR_AVX2 static void bf_extend_narrow_avx2(bf_narrow_trellis *trellis, bf_narrow_run run) {
    __m256i old[4], next[4], wins[4];
    bf_mask32 *second_wins = (bf_mask32 *)run.choices;
    for (int i = 0; i < 4; i++) old[i] = _mm256_loadu_si256((__m256i *)trellis->metrics + i);
    for (ptrdiff_t step = 0; step < run.steps; step++) {
        const __m256i gains = _mm256_set1_epi64x(run.gains[step]);
        const __m256i order = _mm256_broadcastsi128_si256(BF_ORDER(run.coins[step]));
        if (step % BF_NARROW_STEPS == 0) {
            const __m256i origin = _mm256_broadcastw_epi16(_mm256_castsi256_si128(old[0]));
            for (int i = 0; i < 4; i++) old[i] = _mm256_sub_epi16(old[i], origin);
        }
        for (int j = 0; j < 2; j++) {
            __m256i gain = _mm256_shuffle_epi8(gains, _mm256_loadu_si256((__m256i *)trellis->picks + j));
            __m256i a = _mm256_shuffle_epi8(old[2 * j], order), b = _mm256_shuffle_epi8(old[2 * j + 1], order);
            __m256i first = _mm256_permute4x64_epi64(_mm256_unpacklo_epi64(a, b), 0xd8);
            __m256i second = _mm256_permute4x64_epi64(_mm256_unpackhi_epi64(a, b), 0xd8);
            __m256i first_0 = _mm256_add_epi16(first, gain), second_0 = _mm256_sub_epi16(second, gain);
            __m256i first_1 = _mm256_sub_epi16(first, gain), second_1 = _mm256_add_epi16(second, gain);
            next[j] = _mm256_max_epi16(first_0, second_0), next[j + 2] = _mm256_max_epi16(first_1, second_1);
            wins[j] = _mm256_cmpgt_epi16(second_0, first_0), wins[j + 2] = _mm256_cmpgt_epi16(second_1, first_1);
        }
        for (int j = 0; j < 2; j++) {
            __m256i bytes = _mm256_permute4x64_epi64(_mm256_packs_epi16(wins[2 * j], wins[2 * j + 1]), 0xd8);
            second_wins[2 * step + j] = _mm256_movemask_epi8(bytes);
        }
        for (int i = 0; i < 4; i++) old[i] = next[i];
    }
    for (int i = 0; i < 4; i++) _mm256_storeu_si256((__m256i *)trellis->metrics + i, old[i]);
    bf_unswap(run);
}

/* It needs AVX2 at least. */
static inline void bf_extend_narrow(int isa, bf_narrow_trellis *trellis, bf_narrow_run run) {
    if (isa == BF_AVX512) bf_extend_narrow_avx512(trellis, run);
    else bf_extend_narrow_avx2(trellis, run);
}
#else
static inline void bf_extend_narrow(int isa, bf_narrow_trellis *trellis, bf_narrow_run run) { __builtin_trap(); }
#endif

#endif
