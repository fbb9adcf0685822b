/* Belief propagation on 16 frames at once, one in each lane of a vector. A lane takes the next frame as soon as its
   own is done. Lanes never mix, and nothing is fused, so a frame decodes alike in any lane and instruction set. */
#ifndef BERFLOW_BELIEF_PROPAGATION_H
#define BERFLOW_BELIEF_PROPAGATION_H

#include "../lanes.h"

enum { BP_TIE = 2 }; /* a decision, beside 0 and 1 */

typedef uint8_t bp_bytes __attribute__((vector_size(LANES), may_alias));

/* The degrees of checks that have loops of their own, and the largest of them. */
#define BP_SHORT_DEGREES BP_CASE(3) BP_CASE(4) BP_CASE(5) BP_CASE(6) BP_CASE(7) BP_CASE(8)
#define BP_SHORT 8
#define EACH_EDGE _Pragma("GCC unroll 8") for (int e = 0; e < degree; e++)

typedef struct {
    ptrdiff_t columns, checks, n, k;
    const int32_t *starts, *sent, *information;
    const int32_t *edges;    /* each one's column, times LANES */
    const int32_t *run_ends; /* [check]: the next check of another degree */
    int sent_in_order, sum_product, flooding, iterations;
    float scale, offset, clip;

    /* Scratch, with a value for each lane. */
    float *totals;         /* [column]: the channel's LLR plus every check's message */
    float *channel, *next; /* [column], for flooding: the LLR alone, and the totals that are being gathered */
    float *messages;       /* [edge]: from the checks */
    float *check;          /* [degree][5]: what one check keeps between its passes */
    float *arrivals;       /* [lane][column]: frames on their way into the lanes */
    uint8_t *decisions;    /* [column] */

    /* For each frame, or NULL: of all iterations' words the one that fails the fewest checks, and the iterations. */
    uint8_t *nearest;
    int32_t *failed_checks, *iterations_run;
} bp_decoder;

/* Reads the messages into a check, and finds their two least magnitudes and the product of their signs. `keep` is 0
   in a lane whose frame is new, which saves clearing its old messages. */
LANE_INLINE void bp_gather(const bp_decoder *d, const int32_t *edges, ptrdiff_t degree, const float *restrict messages,
                           const uint32_t *restrict keep, float *restrict inward, uint32_t *restrict least,
                           uint32_t *restrict second, uint32_t *restrict signs) {
    EACH_LANE least[lane] = second[lane] = bits_of(d->clip), signs[lane] = 0;
    for (ptrdiff_t e = 0; e < degree; e++, messages += LANES, inward += LANES) {
        const float *restrict total = d->totals + edges[e];
        EACH_LANE {
            float q = inward[lane] = total[lane] - float_of(bits_of(messages[lane]) & keep[lane]);
            uint32_t size = bits_of(q) & ~SIGN; /* magnitudes sort as their bits do */
            signs[lane] ^= bits_of(q);
            second[lane] = LESSER(second[lane], GREATER(least[lane], size));
            least[lane] = LESSER(least[lane], size);
        }
    }
}

/* Gives one edge its message, from that message's magnitude. */
LANE_INLINE void bp_send(const float *restrict size, const uint32_t *restrict signs, const float *restrict inward,
                         float *restrict message, float *restrict total, int flooding) {
    EACH_LANE {
        float r = message[lane] = float_of(bits_of(size[lane]) | ((signs[lane] ^ bits_of(inward[lane])) & SIGN));
        total[lane] = (flooding ? total[lane] : inward[lane]) + r;
    }
}

LANE_INLINE void bp_min_sum(const bp_decoder *d, const int32_t *edges, ptrdiff_t degree, float *messages,
                            const uint32_t *keep, int flooding) {
    uint32_t least[LANES], second[LANES], signs[LANES];
    float to_others[LANES], to_least[LANES], size[LANES], *inward = d->check;
    bp_gather(d, edges, degree, messages, keep, inward, least, second, signs);
    EACH_LANE {
        to_others[lane] = greater(d->scale * float_of(least[lane]) - d->offset, 0.0f);
        to_least[lane] = greater(d->scale * float_of(second[lane]) - d->offset, 0.0f);
    }
    for (ptrdiff_t e = 0; e < degree; e++, messages += LANES, inward += LANES) {
        EACH_LANE size[lane] = (bits_of(inward[lane]) & ~SIGN) == least[lane] ? to_least[lane] : to_others[lane];
        bp_send(size, signs, inward, messages, (flooding ? d->next : d->totals) + edges[e], flooding);
    }
}

/* The same with no offset, for a run of checks whose small degree is known when compiling. Everything then stays in
   registers, and the least of the others comes quickest from a pass each way. */
LANE_INLINE void bp_short_min_sums(const bp_decoder *d, ptrdiff_t check, ptrdiff_t end, const int degree,
                                   const uint32_t *keep, const int flooding) {
    const float scale = d->scale, clip = d->clip, *totals = d->totals;
    const int32_t *edges = d->edges + d->starts[check];
    float *messages = d->messages + d->starts[check] * (ptrdiff_t)LANES, *sums = flooding ? d->next : d->totals;
    for (; check < end; check++, edges += degree, messages += degree * LANES) {
        ptrdiff_t at[BP_SHORT];
        EACH_EDGE at[e] = edges[e];
        _Pragma("GCC ivdep") EACH_LANE {
            float inward[BP_SHORT], before[BP_SHORT], after = clip;
            uint32_t signs = 0;
            EACH_EDGE {
                inward[e] = totals[at[e] + lane] - float_of(bits_of(messages[e * LANES + lane]) & keep[lane]);
                before[e] = e ? lesser(before[e - 1], fabsf(inward[e - 1])) : clip;
                signs ^= bits_of(inward[e]);
            }
            uint32_t factor = bits_of(scale) ^ (signs & SIGN);
            _Pragma("GCC unroll 8") for (int e = degree - 1; e >= 0; e--) {
                float least = e == 0 ? after : e == degree - 1 ? before[e] : lesser(before[e], after);
                float r = messages[e * LANES + lane] = least * float_of(factor ^ (bits_of(inward[e]) & SIGN));
                sums[at[e] + lane] = (flooding ? sums[at[e] + lane] : inward[e]) + r;
                after = lesser(after, fabsf(inward[e]));
            }
        }
    }
}

/* ln(a / b) = e ln 2 + 2 atanh((a - b') / (a + b')), where b' = 2^e b lies within a factor of 1.5 of a. */
LANE_INLINE float bp_log_ratio(float a, float b) {
    int32_t e = (int32_t)(bits_of(a) - bits_of(b) + (1 << 22)) >> 23;
    float near = float_of(bits_of(b) + ((uint32_t)e << 23)), s = (a - near) / (a + near), t = s * s;
    return (float)e * 0.693147181f + s * ((2 + t * (2.0f / 3)) + t * t * (2.0f / 5 + t * (2.0f / 7)));
}

/* The chances that an even or an odd number of the other bits are wrong, from a pass each way. Unlike a product of
   tanh, this has no differences, so it is accurate for any LLR.

   Where all inputs pass SURE the output is -ln sum exp(-|q|), which moves with them. So they are lowered until the
   least is SURE, and the rest further until the second least is NEGLIGIBLE, beside which any above FARTHEST do not
   count; the outputs are raised again. No product of two chances then underflows. */
LANE_INLINE void bp_sum_product(const bp_decoder *d, const int32_t *edges, ptrdiff_t degree, float *messages,
                                const uint32_t *keep, int flooding) {
    const float SURE = 10, NEGLIGIBLE = 27, FARTHEST = 43, NEVER = 2e-19f /* exp(-FARTHEST) */;
    uint32_t least[LANES], second[LANES], signs[LANES];
    float low[LANES], next_low[LANES], even[LANES], odd[LANES], size[LANES], clip = d->clip;
    float *restrict inward = d->check, (*restrict kept)[4][LANES] = (void *)(d->check + degree * LANES);
    bp_gather(d, edges, degree, messages, keep, inward, least, second, signs);
    EACH_LANE {
        low[lane] = lesser(float_of(least[lane]), SURE);
        next_low[lane] = lesser(float_of(second[lane]) - float_of(least[lane]) + low[lane], NEGLIGIBLE);
        even[lane] = 1, odd[lane] = NEVER;
    }
    for (ptrdiff_t e = 0; e < degree; e++) EACH_LANE {
        float q = lesser(fabsf(inward[e * LANES + lane]), clip);
        float lowered = lesser(q - float_of(second[lane]) + next_low[lane], FARTHEST);
        float odds = exp_minus(bits_of(q) == least[lane] ? low[lane] : lowered);
        float right = 1 / (1 + odds), wrong = odds * right, a = even[lane], b = odd[lane];
        kept[e][0][lane] = right, kept[e][1][lane] = wrong, kept[e][2][lane] = a, kept[e][3][lane] = b;
        even[lane] = a * right + b * wrong, odd[lane] = a * wrong + b * right;
    }
    EACH_LANE even[lane] = 1, odd[lane] = NEVER;
    for (ptrdiff_t e = degree - 1; e >= 0; e--) {
        EACH_LANE {
            float right = kept[e][0][lane], wrong = kept[e][1][lane], a = even[lane], b = odd[lane];
            float a_before = kept[e][2][lane], b_before = kept[e][3][lane];
            float llr = bp_log_ratio(a * a_before + b * b_before, a * b_before + b * a_before);
            float to_least = float_of(second[lane]) - next_low[lane], to_others = float_of(least[lane]) - low[lane];
            float raised = (bits_of(inward[e * LANES + lane]) & ~SIGN) == least[lane] ? to_least : to_others;
            size[lane] = fabsf(llr + raised);
            even[lane] = a * right + b * wrong, odd[lane] = a * wrong + b * right;
        }
        float *total = (flooding ? d->next : d->totals) + edges[e];
        bp_send(size, signs, inward + e * LANES, messages + e * LANES, total, flooding);
    }
}

LANE_INLINE void bp_update_checks(const bp_decoder *d, const uint32_t *keep, const int flooding) {
    for (ptrdiff_t first = 0, end; first < d->checks; first = end) {
        ptrdiff_t degree = d->starts[first + 1] - d->starts[first];
        end = d->run_ends[first];
        switch (d->sum_product || d->offset ? 0 : degree) {
#define BP_CASE(degree) case degree: bp_short_min_sums(d, first, end, degree, keep, flooding); continue;
            BP_SHORT_DEGREES
#undef BP_CASE
        }
        for (ptrdiff_t e = d->starts[first]; e < d->starts[end]; e += degree)
            if (d->sum_product) bp_sum_product(d, d->edges + e, degree, d->messages + e * LANES, keep, flooding);
            else bp_min_sum(d, d->edges + e, degree, d->messages + e * LANES, keep, flooding);
    }
}

LANE_INLINE void bp_iterate(bp_decoder *d, const uint32_t *keep) {
    if (!d->flooding) return bp_update_checks(d, keep, 0);
    float *gathered = memcpy(d->next, d->channel, d->columns * LANES * sizeof(float));
    bp_update_checks(d, keep, 1);
    d->next = d->totals, d->totals = gathered;
}

/* Decides every bit, and says whether any is a tie. */
LANE_INLINE int bp_decide(const float *restrict totals, uint8_t *restrict decisions, ptrdiff_t values) {
    uint32_t least = ~0u;
    for (ptrdiff_t i = 0; i < values; i++) {
        uint32_t bits = bits_of(totals[i]), size = bits << 1;
        decisions[i] = bits >> 31, least = LESSER(least, size);
    }
    if (least) return 0;
    for (ptrdiff_t i = 0; i < values; i++) decisions[i] = totals[i] == 0 ? BP_TIE : decisions[i];
    return 1;
}

/* Each lane's count of the checks in a run that fail, or that hold a tie. */
LANE_INLINE bp_bytes bp_failed_in_run(const bp_decoder *d, ptrdiff_t check, ptrdiff_t end, const int degree,
                                      const int ties) {
    const int32_t *edges = d->edges + d->starts[check];
    bp_bytes count = {0};
    for (; check < end; check++, edges += degree) {
        bp_bytes sum = {0}, seen = {0};
        EACH_EDGE {
            bp_bytes decisions = *(const bp_bytes *)(d->decisions + edges[e]);
            sum ^= decisions, seen |= decisions;
        }
        if (ties) sum = (sum | seen >> 1) & 1;
        count += sum;
    }
    return count;
}

SCALAR void bp_count_failed(const bp_decoder *d, int ties, int32_t *failed) {
    EACH_LANE failed[lane] = 0;
    for (ptrdiff_t first = 0, end; first < d->checks; first = end) {
        int degree = d->starts[first + 1] - d->starts[first];
        union { bp_bytes all; uint8_t each[LANES]; } count;
        end = LESSER(d->run_ends[first], first + UINT8_MAX);
        switch (ties ? 0 : degree) {
#define BP_CASE(degree) case degree: count.all = bp_failed_in_run(d, first, end, degree, 0); break;
            BP_SHORT_DEGREES
#undef BP_CASE
        case 0: count.all = bp_failed_in_run(d, first, end, degree, 1); break;
        default: count.all = bp_failed_in_run(d, first, end, degree, 0);
        }
        for (int lane = 0; lane < LANES; lane++) failed[lane] += count.each[lane];
    }
}

LANE_INLINE void bp_receive(const bp_decoder *d, const double *restrict llrs, float *restrict arrival) {
    if (d->sent_in_order) {
        for (ptrdiff_t i = 0; i < d->n; i++) arrival[i] = bounded_llr(llrs[i]);
    } else {
        memset(arrival, 0, d->columns * sizeof(float));
        for (ptrdiff_t i = 0; i < d->n; i++) arrival[d->sent[i]] += bounded_llr(llrs[i]);
    }
}

LANE_INLINE void bp_deliver(const bp_decoder *d, int lane, uint8_t *restrict bits, int ties, uint64_t coins) {
    const uint8_t *restrict decisions = d->decisions + lane;
    if (d->information[d->k - 1] == d->k - 1) /* the message comes first */
        for (ptrdiff_t i = 0; i < d->k; i++) bits[i] = decisions[i * LANES];
    else
        for (ptrdiff_t i = 0; i < d->k; i++) bits[i] = decisions[d->information[i] * (ptrdiff_t)LANES];
    if (ties)
        for (ptrdiff_t i = 0; i < d->k; i++) bits[i] = bits[i] == BP_TIE ? toss(coins, i) : bits[i];
}

SCALAR void bp_record(const bp_decoder *d, int lane, ptrdiff_t frame, int32_t iteration, int32_t failed) {
    d->iterations_run[frame] = iteration;
    if (iteration > 1 && failed >= d->failed_checks[frame]) return;
    d->failed_checks[frame] = failed;
    for (ptrdiff_t i = 0; i < d->columns; i++) d->nearest[frame * d->columns + i] = d->decisions[i * LANES + lane] != 0;
}

BF_VECTORISE(bp_decode)

static inline void bp_decode(bf_call *call, void *state, ptrdiff_t frames) {
    bp_decoder decoder = *(bp_decoder *)state, *d = &decoder;
    ptrdiff_t frame[LANES], taken = 0, done = 0;
    int32_t iteration[LANES] = {0}, failed[LANES];
    uint32_t keep[LANES];
    for (int lane = 0; lane < LANES; lane++) frame[lane] = -1;
    while (done < frames) {
        int fresh[LANES], count = 0;
        for (int lane = 0; lane < LANES; lane++) {
            keep[lane] = frame[lane] < 0 ? 0 : ~0u;
            if (frame[lane] >= 0 || taken == frames) continue;
            bp_receive(d, (const double *)call->inputs[0] + taken * d->n, d->arrivals + count * d->columns);
            frame[lane] = taken++, iteration[lane] = 0, fresh[count++] = lane;
        }
        into_lanes(d->arrivals, d->columns, fresh, count, d->totals, LANES);
        if (d->flooding) into_lanes(d->arrivals, d->columns, fresh, count, d->channel, LANES);
        bp_iterate(d, keep);
        int ties = bp_decide(d->totals, d->decisions, d->columns * LANES);
        bp_count_failed(d, ties, failed);
        for (int lane = 0; lane < LANES; lane++) {
            if (frame[lane] < 0) continue;
            iteration[lane]++;
            if (d->nearest) bp_record(d, lane, frame[lane], iteration[lane], failed[lane]);
            if (failed[lane] && iteration[lane] < d->iterations) continue;
            bp_deliver(d, lane, (uint8_t *)call->outputs[0] + frame[lane] * d->k, ties, coins_of(call, frame[lane]));
            frame[lane] = -1, done++;
        }
    }
}

#endif
