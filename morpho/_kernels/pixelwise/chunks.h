/* The form of a loop over a chunk of pixels. Memory bounds these, so baseline code is enough. */
#ifndef MORPHO_CHUNKS_H
#define MORPHO_CHUNKS_H

#include "simd/types.h"

/* A loop reads `size` pixels of `a`, and perhaps of `b`, and writes pixels or a summary. */
typedef void (*Loop)(void *to, const void *a, const void *b, i64 size, const void *setting);

#define LOOP(name) \
    static void name(void *restrict to, const void *a, const void *b, i64 size, const void *setting)

#endif
