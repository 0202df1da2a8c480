/* Conversions between float16 and float32, without branches, so that compilers vectorise them. */
#ifndef MORPHO_FLOAT16_H
#define MORPHO_FLOAT16_H

#include "simd/dispatch.h"
#include "simd/types.h"

typedef struct {
    void (*widen)(f32 *to, const u16 *from, i64 count);
    /* Rounds to the nearest, and ties to even. Returns whether a finite value became infinite. */
    int (*narrow)(u16 *to, const f32 *from, i64 count);
} HalfKernels;

DECLARE_NARROW_KERNELS(HalfKernels, float16)

#endif
