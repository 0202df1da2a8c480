/* Rows of unsigned counters. They wrap, which leaves exact every difference that fits. */
#ifndef MORPHO_BINARY_RANK_SUMS_H
#define MORPHO_BINARY_RANK_SUMS_H

#include "simd/dispatch.h"
#include "simd/types.h"

/* `accumulate` and `add_spans` may read and write this many bytes past the end of a row. */
#define COUNTER_SLACK 128

/* sums += entering - leaving */
typedef void (*Slide)(void *sums, const void *entering, const void *leaving, i64 count);

typedef struct {
    Slide slide_pixels; /* Its inputs are bytes, of which any nonzero counts as 1. */
    Slide slide_counters;
    /* totals[x] = values[0] + ... + values[x] */
    void (*accumulate)(void *totals, const void *values, i64 count);
    /* sums = (ends[1] - ends[0]) + (ends[3] - ends[2]) + ..., over `spans` pairs of rows */
    void (*add_spans)(void *sums, const u8 *const *ends, i64 spans, i64 count);
    /* out = high - low >= least */
    void (*threshold)(u8 *out, const void *high, const void *low, u64 least, i64 count);
} Counters;

typedef struct {
    Counters by_size[4]; /* Of 1, 2, 4 and 8 bytes. */
} BinaryRankKernels;

DECLARE_NARROW_KERNELS(BinaryRankKernels, binary_rank)

#endif
