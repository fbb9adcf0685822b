/* One step back along the survivors, in the few instructions that compilers do not find. */
#ifndef BERFLOW_TRACEBACK_H
#define BERFLOW_TRACEBACK_H

#include "simd.h"

/* Appends to `state` the bit of `choices` that its lowest six bits name. */
static inline uint64_t bf_earlier_state(uint64_t state, uint64_t choices) {
#if defined(__x86_64__) && defined(__GNUC__)
    __asm__("bt %0, %1; adc %0, %0" : "+r"(state) : "r"(choices) : "cc");
    return state;
#else
    return 2 * state + (choices >> (state & 63) & 1);
#endif
}

/* The lowest 32 bits of `even` and of `odd`, in turns. */
static inline uint64_t bf_interleave(int isa, uint64_t even, uint64_t odd) {
    static const uint64_t masks[] = {
        0x5555555555555555, 0x3333333333333333, 0x0f0f0f0f0f0f0f0f, 0x00ff00ff00ff00ff, 0x0000ffff0000ffff,
    };
#if defined(__x86_64__) && defined(__GNUC__)
    if (isa == BF_AVX512) { /* some processors with AVX2 alone take hundreds of cycles over pdep */
        __asm__("pdep %1, %0, %0" : "+r"(even) : "r"(masks[0]));
        __asm__("pdep %1, %0, %0" : "+r"(odd) : "r"(~masks[0]));
        return even | odd;
    }
#endif
    even = (uint32_t)even, odd = (uint32_t)odd;
    for (int i = 4; i >= 0; i--) even = (even | even << (1 << i)) & masks[i], odd = (odd | odd << (1 << i)) & masks[i];
    return even | odd << 1;
}

#endif
