/* Successive cancellation with a list (Tal and Vardy, 2015), on LLRs and by the min-sum rule (Balatsoukas-Stimming
   et al., 2015). Each lane holds one path, and a vector holds the lists of as many frames as fit.

   No path is ever copied. A node of the tree reports which lane each surviving path came in on, and its parent
   shuffles the lanes as it reads what it kept. */
#ifndef BERFLOW_SUCCESSIVE_CANCELLATION_H
#define BERFLOW_SUCCESSIVE_CANCELLATION_H

#include "../lanes.h"

enum { SC_MIXED, SC_FROZEN, SC_FREE }; /* what the bits of u below a node are */
enum { SC_MOST_PATHS = 2 * LANES, SC_MOST_LEVELS = 16 };

typedef struct {
    ptrdiff_t n, k, carried; /* with the CRC */
    int levels, list_size, systematic;
    int halves;           /* each list lies in one half of the lanes, and the processor's vectors are that short */
    const uint8_t *kinds; /* of each node: the root is 1, and node i has the children 2i and 2i + 1 */
    const int32_t *information;
    const uint32_t *syndromes; /* what each carried bit adds to the CRC's syndrome */

    /* Scratch, with a value for each path. */
    float *llrs;    /* [2n]: a node of size s has its LLRs from index s on */
    uint32_t *bits; /* [n]: partial sums, as sign bits */
    float *arrivals;
} sc_decoder;

typedef struct {
    int moved; /* if 0, every path is in its old lane, and `lanes` is not set */
    int32_t lanes[SC_MOST_PATHS];
} sc_origins;

typedef struct {
    int frames;
    uint64_t coins[LANES];
    float metrics[SC_MOST_PATHS];
} sc_paths;

#define EACH_PATH EACH(path, width)
#define EACH_VALUE for (ptrdiff_t at = 0; at < values; at += LANES) _Pragma("GCC ivdep") EACH_LANE

/* to[path] = from[lanes[path]], for values of four bytes. */
LANE_INLINE void sc_shuffle(void *to, const void *from, const int32_t *lanes, int halves, int width) {
#if defined(__GNUC__) && !defined(__clang__)
    typedef int32_t half __attribute__((vector_size(2 * LANES), aligned(4), may_alias));
    if (width == LANES && halves) {
        for (int i = 0; i < 2; i++)
            ((half *)to)[i] = __builtin_shuffle(((const half *)from)[i], ((const half *)lanes)[i]);
        return;
    }
    typedef int32_t vector __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
    vector low = ((const vector *)from)[0], high = ((const vector *)from)[width / LANES - 1];
    for (int i = 0; i < width / LANES; i++)
        ((vector *)to)[i] = __builtin_shuffle(low, high, ((const vector *)lanes)[i]);
#else
    int32_t old[SC_MOST_PATHS];
    memcpy(old, from, 4 * width);
    for (int path = 0; path < width; path++) memcpy((char *)to + 4 * path, old + lanes[path], 4);
#endif
}

/* The LLRs of a left child. Counts of values include the paths. */
LANE_INLINE void sc_left(const float *restrict parent, float *restrict child, ptrdiff_t values) {
    EACH_VALUE {
        uint32_t a = bits_of(parent[at + lane]), b = bits_of(parent[values + at + lane]);
        child[at + lane] = float_of(LESSER(a & ~SIGN, b & ~SIGN) | ((a ^ b) & SIGN));
    }
}

/* The LLRs of a right child, given the left one's bits. */
LANE_INLINE void sc_right(const float *restrict parent, const uint32_t *restrict bits, float *restrict child,
                          ptrdiff_t values, const sc_origins *origins, int halves, int width) {
    if (!origins->moved) {
        EACH_VALUE
            child[at + lane] = parent[values + at + lane] + float_of(bits_of(parent[at + lane]) ^ bits[at + lane]);
        return;
    }
    for (ptrdiff_t i = 0; i < values; i += width) {
        float a[SC_MOST_PATHS], b[SC_MOST_PATHS];
        sc_shuffle(a, parent + i, origins->lanes, halves, width);
        sc_shuffle(b, parent + values + i, origins->lanes, halves, width);
        EACH_PATH child[i + path] = b[path] + float_of(bits_of(a[path]) ^ bits[i + path]);
    }
}

LANE_INLINE void sc_add(uint32_t *restrict left, const uint32_t *restrict right, ptrdiff_t values) {
    EACH_VALUE left[at + lane] ^= right[at + lane];
}

/* Joins two children's bits, and turns the right one's origins into the parent's. */
LANE_INLINE void sc_join(uint32_t *bits, ptrdiff_t values, const sc_origins *left, sc_origins *right, int halves,
                         int width) {
    if (right->moved)
        for (ptrdiff_t i = 0; i < values; i += width) sc_shuffle(bits + i, bits + i, right->lanes, halves, width);
    sc_add(bits, bits + values, values);
    if (left->moved && right->moved) sc_shuffle(right->lanes, left->lanes, right->lanes, halves, width);
    else if (left->moved) *right = *left;
}

/* Takes the signs as the bits of a node with nothing frozen, if no other choice could enter any list. Bit by bit the
   result would be the same, so it does not matter which frames share the vector. */
LANE_INLINE int sc_take_signs(const sc_paths *paths, int list_size, const float *restrict llrs, uint32_t *restrict bits,
                              ptrdiff_t values, int halves, int width) {
    float weakest[SC_MOST_PATHS], worst[SC_MOST_PATHS], other[SC_MOST_PATHS];
    int32_t partners[SC_MOST_PATHS], doubt = 0, used = paths->frames * list_size;
    EACH_PATH weakest[path] = INFINITY, worst[path] = paths->metrics[path];
    for (ptrdiff_t i = 0; i < values; i += width) EACH_PATH {
        weakest[path] = lesser(weakest[path], fabsf(llrs[i + path]));
        bits[i + path] = bits_of(llrs[i + path]) & SIGN;
    }
    for (int32_t step = 1; step < list_size; step *= 2) {
        EACH_PATH partners[path] = (int32_t)path ^ step;
        sc_shuffle(other, worst, partners, halves, width);
        EACH_PATH worst[path] = greater(worst[path], other[path]);
    }
    EACH_PATH {
        int rivalled = (weakest[path] == 0) | (paths->metrics[path] + weakest[path] < worst[path]);
        doubt |= rivalled & ((int32_t)path < used);
    }
    return !doubt;
}

/* At one bit, whose signs are taken: while the best path with the other value beats the worst path, it replaces it. */
SCALAR void sc_fork(sc_paths *paths, int list_size, const float *llrs, uint32_t *bits, ptrdiff_t index,
                    sc_origins *origins, int width) {
    float kept[SC_MOST_PATHS], flipped[SC_MOST_PATHS];
    EACH_PATH {
        kept[path] = paths->metrics[path], flipped[path] = kept[path] + fabsf(llrs[path]);
        origins->lanes[path] = (int32_t)path;
    }
    for (int frame = 0; frame < paths->frames; frame++) {
        int first = frame * list_size, last = first + list_size;
        for (int path = first; path < last; path++)
            if (llrs[path] == 0) bits[path] = toss(paths->coins[frame], index) ? SIGN : 0;
        for (;;) {
            /* Metrics are not negative, so they sort as their bits do, and the lane can ride below them. */
            uint64_t worst = 0, best = UINT64_MAX;
            for (int path = first; path < last; path++) {
                uint64_t stay = (uint64_t)bits_of(kept[path]) << 32 | path;
                uint64_t flip = (uint64_t)bits_of(flipped[path]) << 32 | path;
                worst = GREATER(worst, stay), best = LESSER(best, flip);
            }
            if (best >> 32 >= worst >> 32) break;
            uint32_t from = best, to = worst;
            paths->metrics[to] = flipped[from], bits[to] = bits[from] ^ SIGN;
            origins->lanes[to] = from, origins->moved = 1;
            kept[to] = 0, flipped[from] = INFINITY;
        }
    }
}

/* Decides a node without going down to its children, where that is possible. */
LANE_INLINE int sc_settle(const sc_decoder *d, sc_paths *paths, int level, ptrdiff_t first, sc_origins *origins,
                          int width) {
    ptrdiff_t values = (ptrdiff_t)width << level;
    const float *restrict llrs = d->llrs + values;
    uint32_t *restrict bits = d->bits + first * width;
    int kind = d->kinds[(d->n + first) >> level];
    origins->moved = 0;
    if (kind == SC_FROZEN) {
        for (ptrdiff_t i = 0; i < values; i += width) EACH_PATH bits[i + path] = 0;
        if (d->list_size > 1)
            for (ptrdiff_t i = 0; i < values; i += width) EACH_PATH
                paths->metrics[path] += greater(-llrs[i + path], 0.0f);
        return 1;
    }
    if (kind == SC_MIXED) return 0;
    if (sc_take_signs(paths, d->list_size, llrs, bits, values, d->halves, width)) return 1;
    if (level == 0) sc_fork(paths, d->list_size, llrs, bits, first, origins, width);
    return level == 0;
}

/* Walks the tree, and leaves each path's codeword in `bits`. */
LANE_INLINE void sc_walk(const sc_decoder *d, sc_paths *paths, int width) {
    sc_origins origins, left[SC_MOST_LEVELS];
    ptrdiff_t first = 0;
    for (int level = d->levels;;) {
        while (!sc_settle(d, paths, level, first, &origins, width)) {
            ptrdiff_t values = (ptrdiff_t)width << --level;
            if (d->list_size > 1 || d->kinds[(d->n + first) >> level] != SC_FROZEN)
                sc_left(d->llrs + 2 * values, d->llrs + values, values);
        }
        for (; first >> level & 1; level++) {
            first -= (ptrdiff_t)1 << level;
            sc_join(d->bits + first * width, (ptrdiff_t)width << level, &left[level], &origins, d->halves, width);
        }
        if (level == d->levels) return;
        ptrdiff_t values = (ptrdiff_t)width << level;
        sc_right(d->llrs + 2 * values, d->bits + first * width, d->llrs + values, values, &origins, d->halves, width);
        left[level] = origins;
        first += (ptrdiff_t)1 << level;
    }
}

/* Turns each path's codeword into the word that carries the message, and checks its CRC. */
LANE_INLINE void sc_check(const sc_decoder *d, uint32_t *restrict syndromes, int width) {
    uint32_t *restrict bits = d->bits;
    EACH_PATH syndromes[path] = 0;
    if (!d->systematic) /* the transform is its own inverse */
        for (ptrdiff_t half = width; half < d->n * width; half *= 2)
            for (ptrdiff_t first = 0; first < d->n * width; first += 2 * half)
                sc_add(bits + first, bits + first + half, half);
    if (d->list_size > 1 && d->carried > d->k)
        for (ptrdiff_t i = 0; i < d->carried; i++) {
            const uint32_t *bit = bits + d->information[i] * width, effect = d->syndromes[i];
            EACH_PATH syndromes[path] ^= effect & -(bit[path] >> 31);
        }
}

/* Gives each frame's best path that passes the CRC, or else its best path. */
SCALAR void sc_deliver(const sc_decoder *d, const sc_paths *paths, const uint32_t *syndromes, uint8_t *restrict out,
                       ptrdiff_t width) {
    for (int frame = 0; frame < paths->frames; frame++, out += d->k) {
        int best = frame * d->list_size;
        for (int path = best + 1; path < (frame + 1) * d->list_size; path++) {
            int gain = (syndromes[best] != 0) - (syndromes[path] != 0);
            if (paths->metrics[path] == INFINITY) continue; /* the code has fewer words than the list */
            if (gain > 0 || (gain == 0 && paths->metrics[path] < paths->metrics[best])) best = path;
        }
        for (ptrdiff_t i = 0; i < d->k; i++) out[i] = d->bits[d->information[i] * width + best] >> 31;
    }
}

LANE_INLINE void sc_frames(bf_call *call, const sc_decoder *d, ptrdiff_t frames, int width) {
    for (ptrdiff_t done = 0; done < frames; done += width / d->list_size) {
        const double *restrict llrs = (const double *)call->inputs[0] + done * d->n;
        int first_lanes[LANES];
        uint32_t syndromes[SC_MOST_PATHS];
        sc_paths paths;
        paths.frames = LESSER(width / d->list_size, frames - done);
        EACH_PATH paths.metrics[path] = INFINITY; /* a list starts with one path */
        for (int frame = 0; frame < paths.frames; frame++) {
            paths.metrics[first_lanes[frame] = frame * d->list_size] = 0;
            paths.coins[frame] = coins_of(call, done + frame);
        }
        for (ptrdiff_t i = 0; i < paths.frames * d->n; i++) d->arrivals[i] = bounded_llr(llrs[i]);
        into_lanes(d->arrivals, d->n, first_lanes, paths.frames, d->llrs + d->n * width, width);
        sc_walk(d, &paths, width);
        sc_check(d, syndromes, width);
        sc_deliver(d, &paths, syndromes, (uint8_t *)call->outputs[0] + done * d->k, width);
    }
}

BF_VECTORISE(sc_decode)

static inline void sc_decode(bf_call *call, void *state, ptrdiff_t frames) {
    sc_decoder decoder = *(sc_decoder *)state;
    decoder.halves = call->isa != BF_AVX512 && decoder.list_size <= LANES / 2;
    if (decoder.list_size > LANES) sc_frames(call, &decoder, frames, SC_MOST_PATHS);
    else sc_frames(call, &decoder, frames, LANES);
}

#endif
