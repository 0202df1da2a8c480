/* Writes one value to the pixels that a bitmap chooses. */
#ifndef MORPHO_PAINTING_H
#define MORPHO_PAINTING_H

#include "simd/dispatch.h"
#include "simd/types.h"

/* Takes `count` pixels of `itemsize` bytes, and does not touch those of an empty word. */
typedef void (*Paint)(void *pixels, int itemsize, const void *value, const u64 *words, i64 count);

typedef struct {
    Paint paint;
} PaintingKernels;

DECLARE_NARROW_KERNELS(PaintingKernels, painting)

#endif
