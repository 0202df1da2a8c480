/* The extremes of a chunk of pixels, and whether it holds NaN. */
#ifndef MORPHO_RANGES_H
#define MORPHO_RANGES_H

#include <string.h>

#include "chunks.h"

#define LANES 16 /* Compilers vectorise a reduction of floats only if it is spelt out in lanes. */

typedef u64 Flags __attribute__((vector_size(16)));

/* Writes the lowest and the highest value, which are NaN only if all are. */
#define DEFINE_RANGE(T)                                                         \
    LOOP(range_##T)                                                             \
    {                                                                           \
        const T *from = a;                                                      \
        T low[LANES], high[LANES];                                              \
        i64 at = 0;                                                             \
        while (at < size - 1 && from[at] != from[at])                           \
            at++;                                                               \
        for (int lane = 0; lane < LANES; lane++)                                \
            low[lane] = high[lane] = from[at];                                  \
        for (; at + LANES <= size; at += LANES) {                               \
            _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++)    \
            {                                                                   \
                T value = from[at + lane];                                      \
                low[lane] = value < low[lane] ? value : low[lane];              \
                high[lane] = value > high[lane] ? value : high[lane];           \
            }                                                                   \
        }                                                                       \
        _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++, at++)  \
        {                                                                       \
            T value = from[at < size ? at : size - 1];                          \
            low[lane] = value < low[lane] ? value : low[lane];                  \
            high[lane] = value > high[lane] ? value : high[lane];               \
            low[0] = low[lane] < low[0] ? low[lane] : low[0];                   \
            high[0] = high[lane] > high[0] ? high[lane] : high[0];              \
        }                                                                       \
        ((T *)to)[0] = low[0], ((T *)to)[1] = high[0];                          \
    }
FOR_EACH_TYPE(DEFINE_RANGE)

#define DEFINE_NAN_SEARCH(T)                                                    \
    LOOP(nan_##T)                                                               \
    {                                                                           \
        typedef T Pack __attribute__((vector_size(16)));                        \
        Pack pair[2];                                                           \
        Flags any = {0};                                                        \
        i64 at = 0, step = 2 * sizeof(Pack) / sizeof(T);                        \
        for (; at + step <= size; at += step) {                                 \
            memcpy(&pair[0], (const T *)a + at, sizeof(Pack));                  \
            memcpy(&pair[1], (const T *)a + at + step / 2, sizeof(Pack));       \
            any |= (Flags)(pair[0] != pair[0]) | (Flags)(pair[1] != pair[1]);   \
        }                                                                       \
        u8 found = (any[0] | any[1]) != 0;                                      \
        for (; at < size; at++)                                                 \
            found |= ((const T *)a)[at] != ((const T *)a)[at];                  \
        *(u8 *)to = found;                                                      \
    }
DEFINE_NAN_SEARCH(f32)
DEFINE_NAN_SEARCH(f64)

#define RANGE(T) range_##T,
static const Loop RANGES[TYPE_COUNT] = {FOR_EACH_TYPE(RANGE)};

#endif
