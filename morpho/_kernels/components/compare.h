/* Comparisons of pixels that give a bit each. The rest of the last word is cleared. */
#ifndef MORPHO_COMPARE_H
#define MORPHO_COMPARE_H

#include "simd/dispatch.h"
#include "simd/types.h"

/* Compares pixel `left` + k with pixel `right` + k, for each bit k of `count` words of `wanted`.
 * Other bits are clear, or compared too if both pixels lie within the image's `size`. */
typedef void (*Relation)(u64 *found, const u64 *wanted, i64 count, const void *pixels, i64 size,
                         i64 left, i64 right);

/* Indexed by the type's code. The first two look at pixels `first` to `stop` - 1. */
typedef struct {
    /* Whether a pixel lies from bounds[0] to bounds[1], which have its type. NaN never does. */
    void (*within[TYPE_COUNT])(u64 *words, const void *pixels, i64 first, i64 stop,
                               const void *bounds);
    /* Whether a pixel differs from the one before it. Pixel 0 does not. */
    void (*changes[TYPE_COUNT])(u64 *words, const void *pixels, i64 first, i64 stop);
    Relation less[TYPE_COUNT], equal[TYPE_COUNT];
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

static inline void fill_pixels(void *pixels, i64 first, i64 stop, int itemsize, u64 bytes)
{
    for (i64 at = first; at < stop; at++)
        switch (itemsize) {
        case 1: ((u8 *)pixels)[at] = bytes; break;
        case 2: ((u16 *)pixels)[at] = bytes; break;
        case 4: ((u32 *)pixels)[at] = bytes; break;
        default: ((u64 *)pixels)[at] = bytes;
        }
}

#endif
