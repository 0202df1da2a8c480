/* Finds where two different objects of a label image lie side by side. */
#ifndef MORPHO_TOUCHING_H
#define MORPHO_TOUCHING_H

#include "simd/dispatch.h"
#include "simd/types.h"

/* Sets each of `count` flags to whether its pixels in `one` and `other` differ, neither being 0. */
typedef void (*FlagContacts)(u8 *flags, const void *one, const void *other, i64 count);

typedef struct {
    FlagContacts flag[4]; /* By the base-2 logarithm of a pixel's size. */
} TouchingKernels;

DECLARE_KERNELS(TouchingKernels, touching)

#endif
