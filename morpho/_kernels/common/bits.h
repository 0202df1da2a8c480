/* Conversion between a byte per pixel and a bit per pixel. Pixel k is bit k % 64 of word k / 64. */
#ifndef MORPHO_BITS_H
#define MORPHO_BITS_H

#include "simd/dispatch.h"
#include "simd/types.h"

typedef struct {
    /* Any nonzero byte is true. The rest of the last word is cleared. */
    void (*pack)(u64 *words, const u8 *bytes, i64 count);
    /* Writes exactly `count` bytes, each 0 or 1. */
    void (*unpack)(u8 *bytes, const u64 *words, i64 count);
} BitKernels;

DECLARE_KERNELS(BitKernels, bits)

#endif
