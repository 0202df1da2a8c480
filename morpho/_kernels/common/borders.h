/* How an axis goes on beyond its ends, in the modes of scipy.ndimage. Baseline code. */
#ifndef MORPHO_BORDERS_H
#define MORPHO_BORDERS_H

#include "simd/types.h"

typedef enum { CONSTANT, NEAREST, REFLECT, MIRROR, WRAP } Mode;

/* Returns the distance at which REFLECT, MIRROR or WRAP repeats. */
static inline i64 border_period(i64 size, Mode mode)
{
    return mode == REFLECT ? 2 * size : mode == MIRROR && size > 1 ? 2 * size - 2 : size;
}

/* Returns the pixel that a mode other than CONSTANT shows at a position outside the image. */
static inline i64 border_index(i64 at, i64 size, Mode mode)
{
    if (mode == NEAREST || size == 1)
        return at < 0 ? 0 : size - 1;
    i64 period = border_period(size, mode);
    if (at < -period || at >= period)
        at %= period;
    at += at < 0 ? period : 0;
    return at < size ? at : period - at - (mode == REFLECT);
}

#endif
