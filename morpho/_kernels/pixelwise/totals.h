/* Sums of a few thousand pixels. */
#ifndef MORPHO_TOTALS_H
#define MORPHO_TOTALS_H

#include "simd/dispatch.h"
#include "simd/types.h"

/* The most for one call: so many 16-bit values cannot overflow 32 bits. */
#define PIXELS_PER_SUM 16384

typedef double (*Sum)(const void *pixels, i64 count);

typedef struct {
    Sum values[TYPE_COUNT]; /* Without NaN. */
    int item_sizes[TYPE_COUNT];
    Sum true_bytes, set_bits;
} SumKernels;

DECLARE_NARROW_KERNELS(SumKernels, totals)

#endif
