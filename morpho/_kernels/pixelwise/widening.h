/* Conversions to double. Memory bounds them, so baseline code is enough. */
#ifndef MORPHO_WIDENING_H
#define MORPHO_WIDENING_H

#include "simd/types.h"

typedef void (*Widen)(f64 *to, const u8 *from, i64 start, i64 stop);

#define DEFINE_WIDEN(T)                                                          \
    static void widen_##T(f64 *restrict to, const u8 *from, i64 start, i64 stop) \
    {                                                                            \
        for (i64 at = start; at < stop; at++)                                    \
            to[at] = (f64)((const T *)from)[at];                                 \
    }
FOR_EACH_TYPE(DEFINE_WIDEN)

#define WIDEN(T) widen_##T,
static const Widen WIDENERS[TYPE_COUNT] = {FOR_EACH_TYPE(WIDEN)};

#endif
