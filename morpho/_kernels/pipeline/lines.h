/* Primitives on lines of pixels. Lengths are in bytes. */
#ifndef MORPHO_LINES_H
#define MORPHO_LINES_H

#include "simd/dispatch.h"
#include "simd/types.h"

/* Memory to bring into the cache on the way: a byte for every 2^`shift` bytes of the line. */
typedef struct {
    uintptr_t from;
    int shift;
} Ahead;

/* `to` may be the first of the taps, and must not overlap any other. */
typedef void (*Gather)(u8 *to, const u8 *const *taps, i64 count, i64 length, Ahead ahead);
/* For packed pixels: each tap also moves down by 0 to 63 bits. Writes at least one vector. */
typedef void (*GatherBits)(u8 *to, const u8 *const *taps, const int *shifts, i64 count, i64 length);
/* Returns whether any lane is not the true difference. `to` overlaps neither line. */
typedef int (*Difference)(u8 *to, const u8 *a, const u8 *b, i64 length);

typedef struct {
    int vector_bytes;
    Gather gather[TYPE_COUNT][2]; /* The minimum, then the maximum. */
    GatherBits gather_bits[2];
    /* The "minus", "excess" and "distance" of _engines/pipeline/steps.py. */
    Difference difference[TYPE_COUNT][3];
    Difference and_not, exclusive_or;
    int (*has_nan[TYPE_COUNT])(const u8 *line, i64 length);
    /* For f32 and f64: `a`, but -inf, inf or NaN wherever either line holds NaN. */
    Difference blank[2][3];
} RowKernels;

DECLARE_KERNELS(RowKernels, lines)

#endif
