/* Uniform and normal variates from interleaved xoshiro256++ generators (Blackman and Vigna, 2021).
   The loops have no branches, so the compiler vectorises them across the lanes. */
#ifndef BERFLOW_NOISE_H
#define BERFLOW_NOISE_H

#include <math.h>
#include <string.h>

#include "simd.h"

#define BF_LANES 16 /* two AVX-512 vectors of generators; fixed, so that every instruction set draws alike */
#define BF_ROUND (2 * BF_LANES) /* variates that one round gives */
#define BF_INLINE static inline __attribute__((always_inline))

typedef struct {
    uint64_t s[4][BF_LANES];
} bf_lanes;

BF_INLINE uint64_t bf_rotate(uint64_t x, int k) { return (x << k) | (x >> (64 - k)); }
BF_INLINE double bf_double(uint64_t bits) { double x; memcpy(&x, &bits, 8); return x; }
BF_INLINE uint64_t bf_bits(double x) { uint64_t bits; memcpy(&bits, &x, 8); return bits; }

/* Fused by hand, so that the instruction sets which have it agree to the last bit. */
BF_INLINE double bf_fma(double a, double b, double c, int fused) { return fused ? __builtin_fma(a, b, c) : a * b + c; }

BF_INLINE uint64_t bf_next(bf_lanes *g, ptrdiff_t lane) {
    uint64_t a = g->s[0][lane], b = g->s[1][lane], c = g->s[2][lane] ^ a, d = g->s[3][lane];
    uint64_t result = bf_rotate(a + d, 23) + a;
    d ^= b;
    g->s[0][lane] = a ^ d;
    g->s[1][lane] = b ^ c;
    g->s[2][lane] = c ^ (b << 17);
    g->s[3][lane] = bf_rotate(d, 45);
    return result;
}

BF_INLINE double bf_one_to_two(uint64_t bits) { return bf_double((bits >> 12) | 0x3ff0000000000000u); }

/* The midpoints of 2^52 equal cells, so never 0 or 1. */
BF_INLINE double bf_uniform(uint64_t bits) { return bf_one_to_two(bits) - (1.0 - 0x1p-53); }

/* -2 ln u. With u = 2^e m and m within a factor sqrt(2) of 1, ln m = 2 atanh((m - 1) / (m + 1)). */
BF_INLINE double bf_minus_two_log(double u, int fused) {
    const uint64_t root_half = 0x3fe6a09e667f3bcdu;
    uint64_t moved = bf_bits(u) + (0x3ff0000000000000u - root_half);
    double e = bf_double((moved >> 52) | 0x4330000000000000u) - (0x1p52 + 1023);
    double m = bf_double((moved & 0x000fffffffffffffu) + root_half);
    double s = (m - 1) / (m + 1), t = s * s, p = -4.0 / 15;
    p = bf_fma(p, t, -4.0 / 13, fused);
    p = bf_fma(p, t, -4.0 / 11, fused);
    p = bf_fma(p, t, -4.0 / 9, fused);
    p = bf_fma(p, t, -4.0 / 7, fused);
    p = bf_fma(p, t, -4.0 / 5, fused);
    p = bf_fma(p, t, -4.0 / 3, fused);
    p = bf_fma(p, t, -4.0, fused);
    return bf_fma(p, s, e * (-2 * M_LN2), fused);
}

/* Box-Muller. The angle covers a quarter turn, where short series suffice; two spare bits mirror it to the rest. */
BF_INLINE void bf_normal_pair(uint64_t first, uint64_t second, double *x, double *y, int fused) {
    double radius = sqrt(bf_minus_two_log(bf_uniform(first), fused));
    double angle = (bf_one_to_two(second) - 1.5) * M_PI_2, t = angle * angle;
    double s = 1.0 / 6227020800, c = 1.0 / 479001600;
    s = bf_fma(s, t, -1.0 / 39916800, fused), c = bf_fma(c, t, -1.0 / 3628800, fused);
    s = bf_fma(s, t, 1.0 / 362880, fused), c = bf_fma(c, t, 1.0 / 40320, fused);
    s = bf_fma(s, t, -1.0 / 5040, fused), c = bf_fma(c, t, -1.0 / 720, fused);
    s = bf_fma(s, t, 1.0 / 120, fused), c = bf_fma(c, t, 1.0 / 24, fused);
    s = bf_fma(s, t, -1.0 / 6, fused), c = bf_fma(c, t, -0.5, fused);
    s = bf_fma(s * t, angle, angle, fused), c = bf_fma(c, t, 1.0, fused);
    uint64_t cosine = bf_bits(c) ^ (second << 63), sine = bf_bits(s);
    uint64_t swap = (cosine ^ sine) & -((second >> 1) & 1);
    *x = radius * bf_double(cosine ^ swap);
    *y = radius * bf_double(sine ^ swap);
}

BF_INLINE void bf_rounds(bf_lanes *state, double *restrict out, ptrdiff_t rounds, int normal, int fused) {
    bf_lanes g = *state;
    if (!normal) {
        for (ptrdiff_t i = 0; i < 2 * rounds; i++, out += BF_LANES) {
#pragma GCC unroll 1
            for (ptrdiff_t lane = 0; lane < BF_LANES; lane++) out[lane] = bf_uniform(bf_next(&g, lane));
        }
    } else {
        /* Separate short passes keep more rounds in flight than one long chain of dependent steps would. */
        enum { RUN = 4 };
        uint64_t first[RUN * BF_LANES], second[RUN * BF_LANES];
        for (ptrdiff_t done = 0; done < rounds; done += RUN) {
            ptrdiff_t run = rounds - done < RUN ? rounds - done : RUN;
            for (ptrdiff_t i = 0; i < run; i++) {
#pragma GCC unroll 1
                for (ptrdiff_t lane = 0; lane < BF_LANES; lane++) {
                    first[i * BF_LANES + lane] = bf_next(&g, lane);
                    second[i * BF_LANES + lane] = bf_next(&g, lane);
                }
            }
            for (ptrdiff_t i = 0; i < run; i++, out += BF_ROUND) {
#pragma GCC unroll 2
                for (ptrdiff_t lane = 0; lane < BF_LANES; lane++)
                    bf_normal_pair(first[i * BF_LANES + lane], second[i * BF_LANES + lane], &out[lane],
                                   &out[BF_LANES + lane], fused);
            }
        }
    }
    *state = g;
}

BF_FOR_AVX2 static void bf_rounds_avx2(bf_lanes *g, double *out, ptrdiff_t n, int normal) {
    bf_rounds(g, out, n, normal, 1);
}

BF_FOR_AVX512 static void bf_rounds_avx512(bf_lanes *g, double *out, ptrdiff_t n, int normal) {
    bf_rounds(g, out, n, normal, 1);
}

static inline void bf_fill(bf_lanes *g, double *out, ptrdiff_t rounds, int normal, int isa) {
    if (isa == BF_AVX512) bf_rounds_avx512(g, out, rounds, normal);
    else if (isa == BF_AVX2) bf_rounds_avx2(g, out, rounds, normal);
    else bf_rounds(g, out, rounds, normal, 0);
}

#endif
