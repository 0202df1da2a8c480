/* Comparisons of pixels that give a bit each. The rest of the last word is cleared. */
#ifndef MORPHO_COMPARE_H
#define MORPHO_COMPARE_H

#include "simd/dispatch.h"
#include "simd/types.h"

/* Both look at pixels `first` to `stop` - 1, and are indexed by the type's code. */
typedef struct {
    /* Whether a pixel lies from bounds[0] to bounds[1], which have its type. NaN never does. */
    void (*within[TYPE_COUNT])(u64 *words, const void *pixels, i64 first, i64 stop,
                               const void *bounds);
    /* Whether a pixel differs from the one before it. Pixel 0 does not. */
    void (*changes[TYPE_COUNT])(u64 *words, const void *pixels, i64 first, i64 stop);
} CompareKernels;

DECLARE_KERNELS(CompareKernels, compare)

/* The bytes of a pixel as an unsigned number, which is all that equality needs. */
static inline u64 pixel_bytes(const void *pixels, i64 at, int itemsize)
{
    switch (itemsize) {
    case 1: return ((const u8 *)pixels)[at];
    case 2: return ((const u16 *)pixels)[at];
    case 4: return ((const u32 *)pixels)[at];
    default: return ((const u64 *)pixels)[at];
    }
}

#endif
