/* The SCPPM decoder: two BCJR passes (Bahl et al., 1974) that take turns, on probabilities rather than their
   logarithms. They exchange the odds P(1) / P(0) of each bit that goes into the accumulator.

   A frame is too large to hold one in each lane, so the lanes hold neighbouring symbols of one frame. */
#ifndef BERFLOW_TURBO_H
#define BERFLOW_TURBO_H

#include "../lanes.h"

/* These limits are far beyond what can change a decision, and keep every product clear of underflow. */
#define TURBO_MOST_ODDS 1e13
#define TURBO_DIMMEST 80.0f /* ln of the likeliest slot's likelihood over any other's */
#define TURBO_LEAST_STATE 1e-80

typedef double turbo_vector[LANES];

typedef struct {
    ptrdiff_t symbols, groups, order, slots, bits, steps, k, checked; /* `bits` of a symbol; `checked` with the CRC */
    int iterations;
    double weight;             /* the log-likelihood of a slot is its value times this */
    const int32_t *places;     /* [step][3]: of each outer bit among the odds; a punctured one's lies after the rest */
    const uint32_t *syndromes; /* what each checked bit adds to the CRC's syndrome */
    uint32_t right_syndrome;

    /* Scratch. A group is LANES symbols. */
    float *likelihoods;           /* [group][slot][lane] */
    double *to_inner, *to_outer;  /* [group][bit][lane] */
    double *branches;             /* [state][next state][symbol] */
    double *forward, *backward;   /* [state][symbol]: before the symbol, and after it */
    turbo_vector *below, *above;  /* [2 order]: on the tree of a symbol's bits */
    double *outer;                /* [step][8]: the forward states, and then the odds */
    uint8_t *decisions;           /* [step] */
} turbo_decoder;

LANE_INLINE double turbo_bounded(double odds) {
    odds = LESSER(odds, TURBO_MOST_ODDS);
    return GREATER(odds, 1 / TURBO_MOST_ODDS);
}

/* sum = same + odds * other */
LANE_INLINE void turbo_add(double *restrict sum, const double *restrict same, const double *restrict odds,
                           const double *restrict other) {
    EACH_LANE sum[lane] = same[lane] + odds[lane] * other[lane];
}

LANE_INLINE void turbo_receive(const turbo_decoder *d, const double *restrict values) {
    for (ptrdiff_t group = 0; group < d->groups; group++) {
        float *restrict likelihoods = d->likelihoods + group * d->order * LANES;
        turbo_vector *restrict logs = d->below, top;
        for (ptrdiff_t lane = 0; lane < LANES; lane++) {
            const double *symbol = values + LESSER(group * LANES + lane, d->symbols - 1) * d->slots;
            for (ptrdiff_t slot = 0; slot < d->order; slot++) logs[slot][lane] = d->weight * symbol[slot];
        }
        EACH_LANE top[lane] = -INFINITY;
        for (ptrdiff_t slot = 0; slot < d->order; slot++) EACH_LANE top[lane] = GREATER(top[lane], logs[slot][lane]);
        for (ptrdiff_t slot = 0; slot < d->order; slot++) EACH_LANE {
            float gap = (float)(top[lane] - logs[slot][lane]);
            likelihoods[slot * LANES + lane] = exp_minus(LESSER(gap, TURBO_DIMMEST));
        }
    }
}

/* The weight of all symbols that take the accumulator from each state to each, which is the symbol's last bit. A bit
   into the accumulator is 1 where the symbol's bit differs from the one before, so the bits are summed out in turn. */
LANE_INLINE void turbo_branches(const turbo_decoder *d, ptrdiff_t group) {
    const float *restrict likelihoods = d->likelihoods + group * d->order * LANES;
    const turbo_vector *restrict odds = (turbo_vector *)d->to_inner + group * d->bits;
    turbo_vector *restrict sums = d->below; /* [first bits][last bit], at the offset of their number */
    for (ptrdiff_t slot = 0; slot < d->order; slot++) {
        int differs = (slot ^ slot >> 1) & 1;
        if (differs) EACH_LANE sums[d->order + slot][lane] = likelihoods[slot * LANES + lane] * odds[d->bits - 1][lane];
        else EACH_LANE sums[d->order + slot][lane] = likelihoods[slot * LANES + lane];
    }
    for (ptrdiff_t bit = d->bits - 2; bit > 0; bit--)
        for (ptrdiff_t node = 2 << bit; node < 4 << bit; node++) {
            ptrdiff_t same = 2 * (node & ~1) + (node & 3);
            turbo_add(sums[node], sums[same], odds[bit], sums[same ^ 2]);
        }
    for (int node = 4; node < 8; node++)
        turbo_add(d->branches + ((node - 4) * d->groups + group) * LANES, sums[node], odds[0], sums[node ^ 2]);
}

/* The accumulator starts at 0 and ends anywhere. Both ways share a loop, so that each hides the other's division. */
LANE_INLINE void turbo_inner_states(const turbo_decoder *d) {
    ptrdiff_t row = d->groups * LANES;
    const double *g00 = d->branches, *g01 = g00 + row, *g10 = g01 + row, *g11 = g10 + row;
    double a0 = 1, a1 = 0, b0 = 1, b1 = 1;
    for (ptrdiff_t i = 0, j = d->symbols - 1; j >= 0; i++, j--) {
        d->forward[i] = a0, d->forward[row + i] = a1, d->backward[j] = b0, d->backward[row + j] = b1;
        double c0 = a0 * g00[i] + a1 * g10[i], c1 = a0 * g01[i] + a1 * g11[i], c = 1 / (c0 + c1);
        double e0 = b0 * g00[j] + b1 * g01[j], e1 = b0 * g10[j] + b1 * g11[j], e = 1 / (e0 + e1);
        a0 = c0 * c + TURBO_LEAST_STATE, a1 = c1 * c + TURBO_LEAST_STATE;
        b0 = e0 * e + TURBO_LEAST_STATE, b1 = e1 * e + TURBO_LEAST_STATE;
    }
}

/* A symbol's bits are a path down a tree, in which node i has the children 2i and 2i + 1. One pass up and one down
   give every bit's extrinsic odds, in a few operations a slot. */
LANE_INLINE void turbo_inner_odds(const turbo_decoder *d, ptrdiff_t group) {
    const float *restrict likelihoods = d->likelihoods + group * d->order * LANES;
    const turbo_vector *restrict odds = (turbo_vector *)d->to_inner + group * d->bits;
    const turbo_vector *restrict forward = (turbo_vector *)d->forward + group;
    const turbo_vector *restrict backward = (turbo_vector *)d->backward + group;
    turbo_vector *restrict below = d->below, *restrict above = d->above;
    turbo_vector *restrict extrinsic = (turbo_vector *)d->to_outer + group * d->bits;
    for (ptrdiff_t slot = 0; slot < d->order; slot++) EACH_LANE
        below[d->order + slot][lane] = likelihoods[slot * LANES + lane] * backward[(slot & 1) * d->groups][lane];
    for (ptrdiff_t bit = d->bits - 1; bit > 0; bit--)
        for (ptrdiff_t node = 1 << bit; node < 2 << bit; node++)
            turbo_add(below[node], below[2 * node + (node & 1)], odds[bit], below[2 * node + !(node & 1)]);
    const double *zero = forward[0], *one = forward[d->groups];
    turbo_add(above[2], zero, odds[0], one);
    turbo_add(above[3], one, odds[0], zero);
    EACH_LANE extrinsic[0][lane] = turbo_bounded((zero[lane] * below[3][lane] + one[lane] * below[2][lane]) /
                                                 (zero[lane] * below[2][lane] + one[lane] * below[3][lane]));
    for (ptrdiff_t bit = 1; bit < d->bits; bit++) {
        turbo_vector zeros = {0}, ones = {0}, weight;
        for (ptrdiff_t node = 1 << bit; node < 2 << bit; node++) {
            ptrdiff_t same = 2 * node + (node & 1), other = same ^ 1;
            EACH_LANE {
                weight[lane] = above[node][lane];
                zeros[lane] += weight[lane] * below[same][lane], ones[lane] += weight[lane] * below[other][lane];
            }
            if (bit == d->bits - 1) continue;
            EACH_LANE above[same][lane] = weight[lane];
            EACH_LANE above[other][lane] = weight[lane] * odds[bit][lane];
        }
        EACH_LANE extrinsic[bit][lane] = turbo_bounded(ones[lane] / zeros[lane]);
    }
}

/* The outer code's state is 2 u[i-1] + u[i-2], and it starts and ends at 0. From state 0 or 1 to 0 or 2 its bits are
   000 or 111, and from 2 or 3 to 1 or 3 they are 011 or 100. Returns the CRC's syndrome of the decisions. */
LANE_INLINE uint32_t turbo_outer(const turbo_decoder *d, uint64_t coins) {
    double a0 = 1, a1 = 0, a2 = 0, a3 = 0, b0 = 1, b1 = 0, b2 = 0, b3 = 0, *restrict kept = d->outer;
    const int32_t *place = d->places;
    uint32_t syndrome = 0;
    for (ptrdiff_t i = 0; i < d->steps; i++, kept += 8, place += 3) {
        double r = kept[4] = d->to_outer[place[0]];
        double s = (kept[5] = d->to_outer[place[1]]) * (kept[6] = d->to_outer[place[2]]), rs = r * s;
        kept[0] = a0, kept[1] = a1, kept[2] = a2, kept[3] = a3;
        double c0 = a0 + a1 * rs, c1 = a2 * s + a3 * r, c2 = a0 * rs + a1, c3 = a2 * r + a3 * s;
        double scale = 1 / ((c0 + c1) + (c2 + c3));
        a0 = c0 * scale + TURBO_LEAST_STATE, a1 = c1 * scale + TURBO_LEAST_STATE;
        a2 = c2 * scale + TURBO_LEAST_STATE, a3 = c3 * scale + TURBO_LEAST_STATE;
    }
    for (ptrdiff_t i = d->steps - 1; i >= 0; i--) {
        kept -= 8, place -= 3;
        if (i < d->checked) {
            double zero = a0 * b0 + a1 * b1, one = a2 * b2 + a3 * b3;
            int bit = d->decisions[i] = zero == one ? toss(coins, i) : one > zero;
            syndrome ^= d->syndromes[i] & -(uint32_t)bit;
        }
        a0 = kept[0], a1 = kept[1], a2 = kept[2], a3 = kept[3];
        double r = kept[4], s = kept[5] * kept[6], rs = r * s;
        double p000 = a0 * b0 + a1 * b2, p111 = a0 * b2 + a1 * b0, p011 = a2 * b1 + a3 * b3, p100 = a2 * b3 + a3 * b1;
        double sevens = (p011 + p111 * r) / (p000 + p100 * r);
        d->to_inner[place[0]] = turbo_bounded((p100 + p111 * s) / (p000 + p011 * s));
        d->to_inner[place[1]] = turbo_bounded(sevens * kept[6]);
        d->to_inner[place[2]] = turbo_bounded(sevens * kept[5]);
        double c0 = b0 + b2 * rs, c1 = b0 * rs + b2, c2 = b1 * s + b3 * r, c3 = b1 * r + b3 * s;
        double scale = 1 / ((c0 + c1) + (c2 + c3));
        b0 = c0 * scale + TURBO_LEAST_STATE, b1 = c1 * scale + TURBO_LEAST_STATE;
        b2 = c2 * scale + TURBO_LEAST_STATE, b3 = c3 * scale + TURBO_LEAST_STATE;
    }
    return syndrome;
}

BF_VECTORISE(turbo_decode)

static inline void turbo_decode(bf_call *call, void *state, ptrdiff_t frames) {
    const turbo_decoder decoder = *(turbo_decoder *)state, *d = &decoder;
    ptrdiff_t odds = d->groups * d->bits * LANES;
    d->to_outer[odds] = 1; /* for the punctured bits */
    for (ptrdiff_t i = 0; i < 2 * d->groups * LANES; i++) d->forward[i] = d->backward[i] = 1; /* for unused lanes */
    for (ptrdiff_t frame = 0; frame < frames; frame++) {
        turbo_receive(d, (const double *)call->inputs[0] + frame * d->symbols * d->slots);
        for (ptrdiff_t i = 0; i < odds; i++) d->to_inner[i] = 1;
        for (int iteration = 0; iteration < d->iterations; iteration++) {
            for (ptrdiff_t group = 0; group < d->groups; group++) turbo_branches(d, group);
            turbo_inner_states(d);
            for (ptrdiff_t group = 0; group < d->groups; group++) turbo_inner_odds(d, group);
            if (turbo_outer(d, coins_of(call, frame)) == d->right_syndrome) break;
        }
        memcpy((uint8_t *)call->outputs[0] + frame * d->k, d->decisions, d->k);
    }
}

#endif
