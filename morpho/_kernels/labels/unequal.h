/* Finds the pixels that differ from any of their neighbours. */
#ifndef MORPHO_UNEQUAL_H
#define MORPHO_UNEQUAL_H

#include "simd/dispatch.h"
#include "simd/types.h"

/* Sets each of `count` flags to whether its pixel's bytes differ from those at any of the `steps`,
 * which are in pixels. */
typedef void (*Mark)(u8 *flags, const void *pixels, i64 count, const i64 *steps, i64 step_count);

/* Copies `count` pixels, with 0 for each that differs from any at the `steps`. */
typedef void (*Shrink)(void *to, const void *pixels, i64 count, const i64 *steps, i64 step_count);

typedef struct {
    Mark mark[4]; /* By the base-2 logarithm of a pixel's size. */
    Shrink shrink[4];
} UnequalKernels;

DECLARE_NARROW_KERNELS(UnequalKernels, unequal)

#endif
