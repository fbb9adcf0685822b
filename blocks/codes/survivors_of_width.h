/* Included by survivors.h once for each width of vector. */

BF_TARGET static inline BF_VECTOR BF_NAME(bf_branch)(const BF_VECTOR *signs, int half, const float *llrs, int outputs) {
    BF_VECTOR sum = signs[0] * llrs[0];
    for (int output = 1; output < outputs; output++) sum += signs[output * half] * llrs[output];
    return sum;
}

/* `half` is the vectors in half the states. */
BF_TARGET static inline void BF_NAME(bf_step)(
    const BF_VECTOR *old, BF_VECTOR *next, const BF_VECTOR *signs, int half, int outputs, int antipodal, bf_run *run
) {
    static const float levels[2] = {0, -FLT_MIN};
    const float level = levels[run->coins & 1];
    const int words = (2 * half * BF_WIDTH + 63) / 64, stride = outputs * half;
    float llrs[8];
    for (int output = 0; output < outputs; output++) llrs[output] = run->llrs[output];
    if (BF_WIDTH < 8) memset(run->choices, 0, 8 * words);
    for (int j = 0; j < half; j++) {
        BF_VECTOR even = BF_EVEN(old[2 * j], old[2 * j + 1]), odd = BF_ODD(old[2 * j], old[2 * j + 1]), sums[4];
        if (antipodal) {
            BF_VECTOR gain = BF_NAME(bf_branch)(signs + j, half, llrs, outputs);
            sums[0] = even + gain, sums[1] = odd - gain, sums[2] = even - gain, sums[3] = odd + gain;
        } else {
            for (int b = 0; b < 4; b++)
                sums[b] = (b & 1 ? odd : even) + BF_NAME(bf_branch)(signs + b * stride + j, half, llrs, outputs);
        }
        for (int bit = 0; bit < 2; bit++) {
            next[j + bit * half] = BF_MAX(sums[2 * bit], sums[2 * bit + 1]);
            BF_PUT_ABOVE(run->choices, j + bit * half, sums[2 * bit + 1] - sums[2 * bit], level);
        }
    }
    run->llrs += outputs, run->choices += words, run->coins >>= 1;
}

BF_TARGET static void BF_NAME(bf_extend)(bf_trellis *trellis, bf_run run) {
    const int outputs = trellis->outputs, antipodal = trellis->antipodal, half = trellis->states / 2 / BF_WIDTH;
    BF_VECTOR *old = (BF_VECTOR *)trellis->metrics, *next = (BF_VECTOR *)trellis->spare, *swapped;
    const BF_VECTOR *signs = (const BF_VECTOR *)trellis->signs;
    if (BF_WIDTH >= 8 && trellis->states == 64 && outputs == 2 && antipodal) {
        /* The usual code stays in registers. */
        enum { ALL = 64 / BF_WIDTH };
        BF_VECTOR now[ALL], then[ALL], own_signs[ALL];
        for (int i = 0; i < ALL; i++) now[i] = old[i], own_signs[i] = signs[i];
        for (int step = 0; step < run.steps; step++) {
            BF_NAME(bf_step)(now, then, own_signs, ALL / 2, 2, 1, &run);
            for (int i = 0; i < ALL; i++) now[i] = then[i];
        }
        for (int i = 0; i < ALL; i++) old[i] = now[i];
        return;
    }
    for (int step = 0; step < run.steps; step++) {
        if (outputs == 2 && antipodal) BF_NAME(bf_step)(old, next, signs, half, 2, 1, &run);
        else BF_NAME(bf_step)(old, next, signs, half, outputs, antipodal, &run);
        swapped = old, old = next, next = swapped;
    }
    trellis->metrics = (float *)old, trellis->spare = (float *)next;
}

#undef BF_NAME
#undef BF_TARGET
#undef BF_WIDTH
#undef BF_VECTOR
#undef BF_EVEN
#undef BF_ODD
#undef BF_MAX
#undef BF_PUT_ABOVE
