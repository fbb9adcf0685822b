/* What the decoders share that hold a frame, or a path of a list, in each lane of a vector of floats. */
#ifndef BERFLOW_LANES_H
#define BERFLOW_LANES_H

#include <math.h>
#include <string.h>

#include "simd.h"

#define LANES 16
#define LANE_INLINE static inline __attribute__((always_inline))
#define SCALAR static __attribute__((noinline, unused)) /* gains nothing from vectors, so it is compiled only once */
/* A loop that becomes one operation on vectors. It would stay scalar if the compiler unrolled it, or jammed two rounds
   of the loop around it together, which the empty instruction forbids. */
#define EACH(i, count) _Pragma("GCC unroll 1") for (ptrdiff_t i = ({ __asm__ volatile(""); 0; }); i < count; i++)
#define EACH_LANE EACH(lane, LANES)
#define LESSER(a, b) ((a) < (b) ? (a) : (b))
#define GREATER(a, b) ((a) > (b) ? (a) : (b))
#define SIGN 0x80000000u
#define LARGEST_LLR 1e30f /* a million of them add up without overflow */

LANE_INLINE uint32_t bits_of(float x) { uint32_t bits; memcpy(&bits, &x, 4); return bits; }
LANE_INLINE float float_of(uint32_t bits) { float x; memcpy(&x, &bits, 4); return x; }

/* For floats of which at most one is negative. They sort as their bits do, and integers take one instruction. */
LANE_INLINE float lesser(float a, float b) { int32_t i = bits_of(a), j = bits_of(b); return float_of(LESSER(i, j)); }
LANE_INLINE float greater(float a, float b) { int32_t i = bits_of(a), j = bits_of(b); return float_of(GREATER(i, j)); }

LANE_INLINE float bounded_llr(double llr) { return copysignf(lesser(fabsf((float)llr), LARGEST_LLR), (float)llr); }

/* exp(-x) for x from 0 to 80, by Taylor's series about the nearest power of two. It is exactly 1 at 0. */
LANE_INLINE float exp_minus(float x) {
    float rounded = x * -1.44269504f + 0x1.8p23f, power = rounded - 0x1.8p23f;
    float r = (power * -0.693359375f - x) + power * 2.12194440e-4f, t = r * r;
    float p = (1 + r) + t * ((1.0f / 2 + r * (1.0f / 6)) + t * ((1.0f / 24 + r * (1.0f / 120)) + t * (1.0f / 720)));
    return float_of(bits_of(p) + (bits_of(rounded) << 23));
}

/* Fair coins for a frame's ties, from SplitMix64's output function. */
LANE_INLINE uint64_t mixed(uint64_t x) {
    x *= 0x9e3779b97f4a7c15u;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9u;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebu;
    return x ^ (x >> 31);
}
LANE_INLINE uint64_t coins_of(const bf_call *call, ptrdiff_t frame) {
    return mixed(call->salt + call->position + frame);
}
LANE_INLINE int toss(uint64_t coins, ptrdiff_t bit) { return mixed(coins + bit) >> 63; }

/* Writes row i of `rows` to the lane `lanes[i]`, in tiles that stay in the first cache. */
SCALAR void into_lanes(const float *restrict rows, ptrdiff_t length, const int *lanes, int count,
                       float *restrict vectors, ptrdiff_t width) {
    enum { TILE = 64 };
    for (ptrdiff_t first = 0; first < length; first += TILE) {
        ptrdiff_t last = LESSER(first + TILE, length);
        for (int row = 0; row < count; row++) {
            const float *from = rows + row * length;
            float *to = vectors + lanes[row];
#pragma GCC unroll 8
            for (ptrdiff_t i = first; i < last; i++) to[i * width] = from[i];
        }
    }
}

#endif
